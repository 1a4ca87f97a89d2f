CREATE TABLE logbook (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time REAL NOT NULL,
    platform TEXT NOT NULL,
    panel TEXT,
    kind TEXT NOT NULL,
    value TEXT,
    until REAL,
    comment TEXT,
    author TEXT NOT NULL,  -- 'person', 'monitor', or the kind of file that holds it
    logged_at REAL,        -- by the box's clock
    withdrawn_by TEXT      -- null while it stands
);
CREATE INDEX logbook_by_platform ON logbook (platform, time);
CREATE TABLE photos (entry INTEGER PRIMARY KEY, type TEXT NOT NULL, content BLOB NOT NULL);

INSERT INTO logbook (time, platform, panel, kind, value, comment, author, logged_at)
SELECT r.time, r.platform, r.panel, 'reset', r.coating, j.text, 'person', j.logged_at
FROM resets AS r LEFT JOIN journal AS j ON j.sequence = (
    SELECT max(sequence) FROM journal
    WHERE action = 'reset' AND platform = r.platform AND panel = r.panel AND time = r.time
)
ORDER BY r.time, r.platform, r.panel;
DROP TABLE resets;

-- The reset that ended a shelf. Undoing that reset brings the shelf back.
ALTER TABLE shelves ADD COLUMN ended_by INTEGER;
-- The retired panels joined by commas, or '*' for the whole platform.
ALTER TABLE platforms ADD COLUMN retired TEXT NOT NULL DEFAULT '';
