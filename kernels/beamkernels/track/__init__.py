"""The tracker. Its state is a few tables of records, and each module holds the functions of one kind."""
