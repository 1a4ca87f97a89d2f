-- Channels without a column of their own, packed as the currents are.
ALTER TABLE platforms ADD COLUMN channels TEXT NOT NULL DEFAULT '';
ALTER TABLE readings ADD COLUMN channels BLOB NOT NULL DEFAULT x'';
