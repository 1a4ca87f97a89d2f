-- What the monitor has learnt. A model serves only the method that it was learnt under.
CREATE TABLE models (id INTEGER PRIMARY KEY, method TEXT NOT NULL, content TEXT NOT NULL);
-- When, by a platform's readings, each came into force there. Recomputing keeps to these times.
CREATE TABLE adoptions (
    platform INTEGER NOT NULL,
    time REAL NOT NULL,
    model INTEGER NOT NULL,
    PRIMARY KEY (platform, model)
) WITHOUT ROWID;
-- The settings and model that the monitor last ran with, for commands that read its folder.
CREATE TABLE method (id INTEGER PRIMARY KEY CHECK (id = 1), settings TEXT NOT NULL, model TEXT);
