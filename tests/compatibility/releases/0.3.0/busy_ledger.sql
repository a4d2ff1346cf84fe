BEGIN TRANSACTION;
CREATE TABLE decisions (
    sequence INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    at REAL NOT NULL,
    account TEXT NOT NULL
);
INSERT INTO "decisions" VALUES(1,'home/device/held_lamp',1803900600.0,'{"kind":"light","wanted":{"on":true},"reported":null,"by":"rule","source":"midday","until":"2027-03-01T14:00:00.000+01:00","status":"pending","reason":"rule midday","since":"2027-03-01T12:30:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(2,'home/device/pump',1803900600.0,'{"kind":"switch","wanted":null,"reported":null,"by":null,"source":null,"until":null,"status":"unconfirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(3,'home/device/garland',1803900600.0,'{"kind":"switch","wanted":null,"reported":null,"by":null,"source":null,"until":null,"status":"unconfirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(4,'home/device/bedside',1803900600.0,'{"kind":"light","wanted":null,"reported":null,"by":null,"source":null,"until":null,"status":"unconfirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(5,'home/device/shed',1803900600.0,'{"kind":"switch","wanted":null,"reported":null,"by":null,"source":null,"until":null,"status":"unconfirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(6,'home/device/marker',1803900600.0,'{"kind":"switch","wanted":null,"reported":null,"by":null,"source":null,"until":null,"status":"unconfirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(7,'home/device/pump',1803900600.0,'{"kind":"switch","wanted":null,"reported":{"on":false},"by":null,"source":null,"until":null,"status":"confirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(8,'home/device/garland',1803900600.0,'{"kind":"switch","wanted":null,"reported":{"on":false},"by":null,"source":null,"until":null,"status":"confirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(9,'home/device/bedside',1803900600.0,'{"kind":"light","wanted":null,"reported":{"on":false,"brightness":100,"kelvin":4000},"by":null,"source":null,"until":null,"status":"confirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(10,'home/device/shed',1803900600.0,'{"kind":"switch","wanted":null,"reported":{"on":false},"by":null,"source":null,"until":null,"status":"confirmed","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(11,'home/device/marker',1803900600.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:30:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(12,'home/device/held_lamp',1803900600.0,'{"kind":"light","wanted":{"on":true},"reported":{"on":true,"brightness":100,"kelvin":4000},"by":"rule","source":"midday","until":"2027-03-01T14:00:00.000+01:00","status":"confirmed","reason":"rule midday","since":"2027-03-01T12:30:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(13,'home/device/marker',1803900600.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:30:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(14,'home/device/marker',1803900600.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:30:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(15,'home/device/marker',1803900600.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:30:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(16,'home/device/marker',1803900720.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:32:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(17,'home/device/marker',1803900720.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:32:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(18,'home/device/marker',1803900720.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:32:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(19,'home/device/marker',1803900720.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:32:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(20,'home/device/pump',1803900720.0,'{"kind":"switch","wanted":{"on":true},"reported":{"on":true},"by":"hand","source":null,"until":null,"status":"confirmed","reason":"set by hand","since":"2027-03-01T12:32:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(21,'home/device/bedside',1803900720.0,'{"kind":"light","wanted":{"on":true,"brightness":80,"kelvin":4000},"reported":{"on":true,"brightness":80,"kelvin":4000},"by":"hand","source":null,"until":"2027-03-01T12:50:00.000+01:00","status":"confirmed","reason":"set by hand","since":"2027-03-01T12:32:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(22,'home/device/pump',1803901320.0,'{"kind":"switch","wanted":{"on":false},"reported":{"on":true},"by":"rest","source":null,"until":null,"status":"pending","reason":"it has been on for its max_on","since":"2027-03-01T12:42:00.000+01:00","lost":[{"by":"hand","source":null,"wanted":{"on":true},"reason":"set by hand"}]}');
INSERT INTO "decisions" VALUES(23,'home/device/marker',1803901320.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:42:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(24,'home/device/pump',1803901320.0,'{"kind":"switch","wanted":{"on":false},"reported":{"on":false},"by":"rest","source":null,"until":null,"status":"confirmed","reason":"it has been on for its max_on","since":"2027-03-01T12:42:00.000+01:00","lost":[{"by":"hand","source":null,"wanted":{"on":true},"reason":"set by hand"}]}');
INSERT INTO "decisions" VALUES(25,'home/device/marker',1803901320.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:42:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(26,'home/device/marker',1803901320.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:42:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(27,'home/device/marker',1803901320.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:42:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(28,'home/device/bedside',1803901800.0,'{"kind":"light","wanted":{"on":false},"reported":{"on":true,"brightness":80,"kelvin":4000},"by":"rule","source":"nap","until":"2027-03-02T12:50:00.000+01:00","status":"pending","reason":"rule nap, fading out until 13:20","since":"2027-03-01T12:50:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(29,'home/device/marker',1803901800.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:50:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(30,'home/device/marker',1803901800.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:50:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(31,'home/device/marker',1803901800.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:50:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(32,'home/device/marker',1803901800.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:50:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(33,'home/device/marker',1803902100.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:55:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(34,'home/device/marker',1803902100.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:55:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(35,'home/device/marker',1803902100.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:55:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(36,'home/device/marker',1803902100.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:55:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(37,'home/device/shed',1803902100.0,'{"kind":"switch","wanted":null,"reported":{"on":false},"by":null,"source":null,"until":null,"status":"offline","reason":"nothing has claimed it","since":null,"lost":[]}');
INSERT INTO "decisions" VALUES(38,'home/device/marker',1803902160.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:56:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(39,'home/device/marker',1803902160.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:56:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(40,'home/device/marker',1803902160.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T12:56:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(41,'home/device/marker',1803902160.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T12:56:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(42,'home/device/marker',1803902400.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T13:00:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(43,'home/device/marker',1803902400.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T13:00:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(44,'home/device/marker',1803902400.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T13:00:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(45,'home/device/marker',1803902400.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T13:00:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(46,'home/device/held_lamp',1803902400.0,'{"kind":"light","wanted":{"on":false},"reported":{"on":false,"brightness":100,"kelvin":4000},"by":"hand","source":null,"until":"2027-03-01T14:00:00.000+01:00","status":"confirmed","reason":"set by hand","since":"2027-03-01T13:00:00.000+01:00","lost":[{"by":"rule","source":"midday","wanted":{"on":true},"reason":"rule midday"}]}');
INSERT INTO "decisions" VALUES(47,'home/device/marker',1803902460.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T13:01:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(48,'home/device/marker',1803902460.0,'{"kind":"switch","wanted":{"on":true},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T13:01:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(49,'home/device/marker',1803902460.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"pending","reason":"set by hand","since":"2027-03-01T13:01:00.000+01:00","lost":[]}');
INSERT INTO "decisions" VALUES(50,'home/device/marker',1803902460.0,'{"kind":"switch","wanted":{"on":false},"reported":null,"by":"hand","source":null,"until":null,"status":"unconfirmed","reason":"set by hand","since":"2027-03-01T13:01:00.000+01:00","lost":[]}');
CREATE TABLE deliveries (
    sequence INTEGER PRIMARY KEY,
    event_id TEXT NOT NULL,
    output TEXT NOT NULL,
    site TEXT NOT NULL,
    event_type TEXT NOT NULL,
    due REAL NOT NULL,
    outcome TEXT NOT NULL,
    late_s REAL,
    reason TEXT NOT NULL,
    owed_until REAL,
    UNIQUE (event_id, output)
);
INSERT INTO "deliveries" VALUES(1,'home/rule/midday/e1ac93/begin/2027-03-01T11:30:00.000Z','mqtt','home','rule',1803900600.0,'delivered',0.0,'state restored',NULL);
INSERT INTO "deliveries" VALUES(3,'home/device/held_lamp/2027-03-01T11:30:00.000Z','mqtt','home','device',1803900600.0,'delivered',0.0,'on: rule midday',NULL);
INSERT INTO "deliveries" VALUES(4,'home/device/held_lamp/2027-03-01T11:30:00.000Z','publish 1','home','device',1803900600.0,'delivered',0.0,'on: rule midday',NULL);
INSERT INTO "deliveries" VALUES(5,'home/device/marker/2027-03-01T11:30:00.000Z','mqtt','home','device',1803900600.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(6,'home/device/marker/2027-03-01T11:30:00.000Z','publish 1','home','device',1803900600.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(7,'home/device/held_lamp/2027-03-01T11:30:00.000Z','device','home','device',1803900600.0,'delivered',NULL,'confirmed; on: rule midday',NULL);
INSERT INTO "deliveries" VALUES(8,'home/device/marker/2027-03-01T11:30:00.001Z','mqtt','home','device',1803900600.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(9,'home/device/marker/2027-03-01T11:30:00.001Z','publish 1','home','device',1803900600.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(10,'home/device/marker/2027-03-01T11:32:00.000Z','mqtt','home','device',1803900720.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(11,'home/device/marker/2027-03-01T11:32:00.000Z','publish 1','home','device',1803900720.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(12,'home/device/marker/2027-03-01T11:32:00.001Z','mqtt','home','device',1803900720.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(13,'home/device/marker/2027-03-01T11:32:00.001Z','publish 1','home','device',1803900720.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(15,'home/device/pump/2027-03-01T11:42:00.000Z','mqtt','home','device',1803901320.0,'delivered',0.0,'off: at rest; it has been on for its max_on',NULL);
INSERT INTO "deliveries" VALUES(16,'home/device/pump/2027-03-01T11:42:00.000Z','publish 1','home','device',1803901320.0,'delivered',0.0,'off: at rest; it has been on for its max_on',NULL);
INSERT INTO "deliveries" VALUES(17,'home/device/marker/2027-03-01T11:42:00.000Z','mqtt','home','device',1803901320.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(18,'home/device/marker/2027-03-01T11:42:00.000Z','publish 1','home','device',1803901320.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(19,'home/device/pump/2027-03-01T11:42:00.000Z','device','home','device',1803901320.0,'delivered',NULL,'confirmed; off: at rest; it has been on for its max_on',NULL);
INSERT INTO "deliveries" VALUES(20,'home/device/marker/2027-03-01T11:42:00.001Z','mqtt','home','device',1803901320.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(21,'home/device/marker/2027-03-01T11:42:00.001Z','publish 1','home','device',1803901320.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(22,'home/rule/nap/e94930/at/2027-03-01','mqtt','home','rule',1803901800.0,'delivered',0.0,'',1803902400.0);
INSERT INTO "deliveries" VALUES(23,'home/device/marker/2027-03-01T11:50:00.000Z','mqtt','home','device',1803901800.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(24,'home/device/marker/2027-03-01T11:50:00.000Z','publish 1','home','device',1803901800.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(25,'home/device/marker/2027-03-01T11:50:00.001Z','mqtt','home','device',1803901800.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(26,'home/device/marker/2027-03-01T11:50:00.001Z','publish 1','home','device',1803901800.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(27,'home/device/marker/2027-03-01T11:55:00.000Z','mqtt','home','device',1803902100.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(28,'home/device/marker/2027-03-01T11:55:00.000Z','publish 1','home','device',1803902100.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(29,'home/device/marker/2027-03-01T11:55:00.001Z','mqtt','home','device',1803902100.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(30,'home/device/marker/2027-03-01T11:55:00.001Z','publish 1','home','device',1803902100.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(31,'home/trouble/shed/2027-03-01T11:56:00.000Z','mqtt','home','trouble',1803902160.0,'delivered',0.0,'shed is offline. Check that it has power.',NULL);
INSERT INTO "deliveries" VALUES(32,'home/device/marker/2027-03-01T11:56:00.000Z','mqtt','home','device',1803902160.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(33,'home/device/marker/2027-03-01T11:56:00.000Z','publish 1','home','device',1803902160.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(34,'home/device/marker/2027-03-01T11:56:00.001Z','mqtt','home','device',1803902160.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(35,'home/device/marker/2027-03-01T11:56:00.001Z','publish 1','home','device',1803902160.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(36,'home/device/marker/2027-03-01T12:00:00.000Z','mqtt','home','device',1803902400.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(37,'home/device/marker/2027-03-01T12:00:00.000Z','publish 1','home','device',1803902400.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(38,'home/device/marker/2027-03-01T12:00:00.001Z','mqtt','home','device',1803902400.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(39,'home/device/marker/2027-03-01T12:00:00.001Z','publish 1','home','device',1803902400.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(40,'home/device/marker/2027-03-01T12:01:00.000Z','mqtt','home','device',1803902460.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(41,'home/device/marker/2027-03-01T12:01:00.000Z','publish 1','home','device',1803902460.0,'delivered',0.0,'on: by hand',NULL);
INSERT INTO "deliveries" VALUES(42,'home/device/marker/2027-03-01T12:01:00.001Z','mqtt','home','device',1803902460.0,'delivered',0.0,'off: by hand',NULL);
INSERT INTO "deliveries" VALUES(43,'home/device/marker/2027-03-01T12:01:00.001Z','publish 1','home','device',1803902460.0,'delivered',0.0,'off: by hand',NULL);
CREATE TABLE facts (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (kind, key)
) WITHOUT ROWID;
INSERT INTO "facts" VALUES('alive','at','1803902460.0');
INSERT INTO "facts" VALUES('alive','booted_at','0.0');
INSERT INTO "facts" VALUES('alive','heard_at','1803902460.0');
INSERT INTO "facts" VALUES('device','home/device/bedside','{"wiring":"0ff15975","wording":"9acad9a9","edge":{"moment":"home/rule/nap","at":1803901800.0},"wanted":{"state":{"on":false},"by":"rule","source":"nap","demands":["fired at 1803901800.0"]},"since":1803901800.0,"is_owed":true,"reported":{"on":true,"brightness":31,"kelvin":4000},"status":"pending","fade":{"rule":"nap","began_at":1803901800.0,"start":{"on":true,"brightness":80,"kelvin":4000},"ends_on":false}}');
INSERT INTO "facts" VALUES('device','home/device/garland','{"wiring":"73d531d0","wording":"9acad9a9","reported":{"on":false},"status":"confirmed"}');
INSERT INTO "facts" VALUES('device','home/device/held_lamp','{"wiring":"2666f458","wording":"9acad9a9","hand":{"state":{"on":false},"at":1803902400.0},"wanted":{"state":{"on":false},"by":"hand"},"since":1803902400.0,"reported":{"on":false,"brightness":100,"kelvin":4000},"status":"confirmed"}');
INSERT INTO "facts" VALUES('device','home/device/marker','{"wiring":"835867dd","wording":"9acad9a9","hand":{"state":{"on":false},"at":1803902460.0},"wanted":{"state":{"on":false},"by":"hand"},"since":1803902460.0,"move_id":"home/device/marker/2027-03-01T12:01:00.001Z"}');
INSERT INTO "facts" VALUES('device','home/device/pump','{"wiring":"c3b3d3bd","wording":"9acad9a9","hand":{"state":{"on":true},"at":1803900720.0},"wanted":{"state":{"on":false},"by":"rest"},"since":1803901320.0,"move_id":"home/device/pump/2027-03-01T11:42:00.000Z","reported":{"on":false},"status":"confirmed","run":{"spent":["hand None"],"spent_at":1803901320.0}}');
INSERT INTO "facts" VALUES('device','home/device/shed','{"wiring":"cf952c87","wording":"9acad9a9","reported":{"on":false},"status":"offline"}');
INSERT INTO "facts" VALUES('mode','home/mode/party','{"is_on":true,"since":1803900720.0,"at":1803900720.0}');
INSERT INTO "facts" VALUES('notice','home/trouble/shed/2027-03-01T11:56:00.000Z','{"number":1,"site":"home","at":1803902160.0,"details":{"elevation":41.009,"azimuth":177.481,"subject":"shed","kind":"offline","since":"2027-03-01T12:55:00.000+01:00","message":"shed is offline. Check that it has power.","cleared":false},"owed":["c10b113b"]}');
INSERT INTO "facts" VALUES('onsets','home','{"sites":["home"],"sources":{"type sunset":[1803900600.0,null,600.0],"rule midday e1ac93":[1803900600.0,"ba011a9c",600.0],"actions midday":[1803900600.0,"f99ece5a",null],"rule afternoon 760b45":[1803900600.0,"ba011a9c",600.0],"actions afternoon":[1803900600.0,"f99ece5a",null],"rule garland 6e9bd0":[1803900600.0,"ba011a9c",600.0],"actions garland":[1803900600.0,"f99ece5a",null],"rule nap e94930":[1803900600.0,"ba011a9c",600.0],"actions nap":[1803900600.0,"f99ece5a",null]}}');
INSERT INTO "facts" VALUES('order','home/rule/afternoon','{"state":"end","at":1803900600.0}');
INSERT INTO "facts" VALUES('order','home/rule/garland','{"state":"end","at":1803900600.0}');
INSERT INTO "facts" VALUES('order','home/rule/midday','{"state":"begin","at":1803900600.0,"outputs":["mqtt"]}');
INSERT INTO "facts" VALUES('retained','sunbell/clock','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/device/bedside','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/device/garland','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/device/held_lamp','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/device/marker','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/device/pump','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/device/shed','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/eclipse','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/mode/party','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/next','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/afternoon/active','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/afternoon/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/garland/active','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/garland/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/midday/active','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/midday/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/nap/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/state','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/today','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/trouble','true');
INSERT INTO "facts" VALUES('retained','sunbell/status','true');
INSERT INTO "facts" VALUES('trouble','home/device/shed','{"kind":"offline","subject":"shed","text":"offline","fields":{"name":"shed"},"site":"home","since":1803902100,"told_kind":"offline","told_at":1803902160.0}');
INSERT INTO "facts" VALUES('written_by','version','"0.3.0"');
CREATE INDEX deliveries_by_due ON deliveries (due);
COMMIT;
PRAGMA user_version = 3;
