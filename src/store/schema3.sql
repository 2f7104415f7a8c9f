-- From version 2 to 3. docs/database.md describes the result.

ALTER TABLE games ADD COLUMN black_conduct TEXT;
ALTER TABLE games ADD COLUMN white_conduct TEXT;
ALTER TABLE records ADD COLUMN reproduction TEXT;
ALTER TABLE records ADD COLUMN candidates TEXT;
