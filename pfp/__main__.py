"""`python -m pfp` is the `pfp` command."""

from pfp._cli import main

if __name__ == "__main__":
    main()
