-- The record: what was measured, and what operators did.
CREATE TABLE platforms (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    panels TEXT NOT NULL DEFAULT '',  -- ids joined by commas, in order of first arrival
    readings INTEGER NOT NULL DEFAULT 0,
    conflicts INTEGER NOT NULL DEFAULT 0,
    time REAL,                        -- the latest reading processed
    settled INTEGER NOT NULL DEFAULT 0,
    fingerprint TEXT NOT NULL DEFAULT '',
    silence_limit REAL                -- seconds; null until the platform is seen live
);
CREATE TABLE readings (
    platform INTEGER NOT NULL,
    time REAL NOT NULL,
    rh REAL,
    conductance_us REAL,
    air_temp_c REAL,
    surface_temp_c REAL,
    currents BLOB NOT NULL,  -- little-endian doubles in the order of `panels`; NaN is missing
    PRIMARY KEY (platform, time)
) WITHOUT ROWID;
CREATE TABLE displaced_values (
    platform INTEGER NOT NULL,
    time REAL NOT NULL,
    channel TEXT NOT NULL,
    value REAL NOT NULL,
    PRIMARY KEY (platform, time, channel, value)
) WITHOUT ROWID;
CREATE TABLE resets (
    platform TEXT NOT NULL,
    time REAL NOT NULL,
    panel TEXT NOT NULL,
    coating TEXT,
    PRIMARY KEY (platform, time, panel)
);
CREATE TABLE acknowledgements (
    topic TEXT NOT NULL,
    raised_at REAL NOT NULL,
    alarm_id TEXT NOT NULL,
    comment TEXT,
    PRIMARY KEY (topic, raised_at)
);
CREATE TABLE shelves (topic TEXT PRIMARY KEY, until REAL NOT NULL, comment TEXT);
CREATE TABLE commands (id TEXT PRIMARY KEY, reply TEXT NOT NULL);
CREATE TABLE journal (
    sequence INTEGER PRIMARY KEY,
    logged_at REAL NOT NULL,  -- by the box's clock
    time REAL,                -- by the readings' clock, where there is one
    platform TEXT NOT NULL,
    panel TEXT,
    kind TEXT,
    alarm_id TEXT,
    action TEXT NOT NULL,
    text TEXT
);
CREATE INDEX journal_by_platform ON journal (platform);

-- What was made of the record. Topics are stored without the prefix.
CREATE TABLE results (
    platform INTEGER NOT NULL,
    key TEXT NOT NULL,
    family TEXT NOT NULL,
    panel TEXT,
    revealed REAL NOT NULL,             -- the time of the reading that gave rise to it
    stale INTEGER NOT NULL DEFAULT 0,   -- awaits a recomputation's verdict
    unsent INTEGER NOT NULL DEFAULT 0,  -- to be published when that ends
    payload TEXT NOT NULL,
    UNIQUE (platform, key)
);
CREATE INDEX results_by_time ON results (platform, revealed);
CREATE INDEX results_unsettled ON results (platform) WHERE stale OR unsent;
CREATE TABLE checkpoints (
    platform INTEGER NOT NULL,
    time REAL NOT NULL,
    state BLOB NOT NULL,
    PRIMARY KEY (platform, time)
);
CREATE TABLE retained (
    topic TEXT PRIMARY KEY,
    platform TEXT,
    family TEXT NOT NULL,
    payload TEXT NOT NULL,
    sequence INTEGER NOT NULL DEFAULT 0  -- of the outbox row that last carried it
);
CREATE INDEX retained_by_platform ON retained (platform);
CREATE TABLE outbox (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL
);
