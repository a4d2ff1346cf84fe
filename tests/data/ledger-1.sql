-- A ledger of format 1. Every later release must open it whole; never edit it.
CREATE TABLE deliveries (
    sequence INTEGER PRIMARY KEY, event_id TEXT NOT NULL, output TEXT NOT NULL, site TEXT NOT NULL,
    event_type TEXT NOT NULL, due REAL NOT NULL, outcome TEXT NOT NULL, late_s REAL,
    reason TEXT NOT NULL, UNIQUE (event_id, output)
);
CREATE INDEX deliveries_by_due ON deliveries (due);
CREATE TABLE facts (
    kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (kind, key)
) WITHOUT ROWID;
INSERT INTO deliveries VALUES
    (1, 'home/sunrise/2023-03-26', 'mqtt', 'home', 'sunrise', 1679807101.9, 'skipped', NULL,
     'sunbell was not running'),
    (2, 'home/sunset/2023-03-26', 'mqtt', 'home', 'sunset', 1679852074.2, 'delivered', 62.0,
     'sunbell was not running');
INSERT INTO facts VALUES
    ('since', 'site home', '1679790000.0'), ('since', 'type sunrise', '1679790000.0'),
    ('since', 'type sunset', '1679790000.0'), ('retained', 'sunbell/gone/state', 'true');
PRAGMA user_version = 1;
