"""`python -m allocgym` is the `allocgym` command."""

from allocgym.cli import main

if __name__ == "__main__":
    main()
