-- What each destination has been sent. A standing alarm with no row here is still to be sent.
CREATE TABLE notified (
    destination TEXT NOT NULL,  -- a short digest of its URL
    topic TEXT NOT NULL,        -- the alarm's, or 'summary'
    alarm_id TEXT NOT NULL,
    raised_at REAL NOT NULL,
    severity TEXT NOT NULL,
    sent_at REAL NOT NULL,      -- by the box's clock
    PRIMARY KEY (destination, topic, alarm_id, raised_at)
) WITHOUT ROWID;
CREATE INDEX retained_unacknowledged ON retained (topic)
WHERE family = 'alarms' AND json_extract(payload, '$.phase') = 'unacknowledged';
