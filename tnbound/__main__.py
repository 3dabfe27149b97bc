"""``python -m tnbound`` is the ``tnbound`` command."""

from tnbound.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
