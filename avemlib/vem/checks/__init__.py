"""Before SOLVE: `refusals` of arguments that make no sense, and `notices` of those that are unwise."""
