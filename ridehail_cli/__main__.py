"""`python -m ridehail_cli` is the same as `ridehail-env`."""

from ridehail_cli.main import main

if __name__ == "__main__":
    main()
