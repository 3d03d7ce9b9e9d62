"""Reading users' tables and TOML files, and writing results safely."""
