-- Files that were dropped on the dashboard, or found in the watched folder.
CREATE TABLE uploads (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,        -- 'readings', 'logbook' or 'panels'
    watched INTEGER NOT NULL,
    added_at REAL NOT NULL,    -- by the box's clock
    state TEXT NOT NULL,       -- 'storing', 'stored', 'withdrawing' or 'withdrawn'
    platforms TEXT NOT NULL,   -- ids joined by commas
    spool TEXT,                -- the file of slices that are still to be stored
    done INTEGER NOT NULL,     -- bytes of the spool, or slices withdrawn
    total INTEGER NOT NULL,
    rows INTEGER NOT NULL,     -- readings or entries taken
    news INTEGER NOT NULL,     -- those of them that were not yet stored
    objection TEXT,            -- the first reason for which something was not taken or used
    replaces INTEGER           -- an upload to withdraw once this one is stored
);
-- What each upload brought, so that it can be withdrawn and the others put back.
CREATE TABLE upload_slices (
    upload INTEGER NOT NULL,
    platform TEXT NOT NULL,
    first REAL NOT NULL,
    last REAL NOT NULL,
    content BLOB NOT NULL
);
CREATE INDEX upload_slices_by_time ON upload_slices (upload, platform, last, first);
-- The times of which some upload holds a reading.
CREATE TABLE uploaded_times (
    platform INTEGER NOT NULL,
    time REAL NOT NULL,
    sent BLOB,  -- as JSON, the values of that time that came in messages
    PRIMARY KEY (platform, time)
) WITHOUT ROWID;
-- The options that a person last chose for files of one layout, and the name of that file.
CREATE TABLE layouts (key TEXT PRIMARY KEY, name TEXT NOT NULL, options TEXT NOT NULL);
CREATE TABLE watched_files (path TEXT PRIMARY KEY, state TEXT NOT NULL)
