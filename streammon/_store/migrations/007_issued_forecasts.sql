-- Each week's first forecast of a panel, as it was issued. No recomputation changes these.
CREATE TABLE issued_forecasts (
    platform INTEGER NOT NULL,
    panel TEXT NOT NULL,
    week REAL NOT NULL,
    time REAL NOT NULL,
    -- JSON: the 5, 25, 75 and 95 % failure times, then the calendar's window. Null where absent.
    windows TEXT NOT NULL,
    PRIMARY KEY (platform, panel, week)
) WITHOUT ROWID;
