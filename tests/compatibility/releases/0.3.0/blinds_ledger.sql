BEGIN TRANSACTION;
CREATE TABLE decisions (
    sequence INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    at REAL NOT NULL,
    account TEXT NOT NULL
);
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
INSERT INTO "deliveries" VALUES(1,'home/blind/off/2027-03-21T11:00:00.000Z','mqtt','home','blind',1805626800.0,'delivered',0.0,'to 20, following the Sun; state restored',NULL);
INSERT INTO "deliveries" VALUES(2,'home/blind/off/2027-03-21T11:00:00.000Z','publish 1','home','blind',1805626800.0,'delivered',0.0,'to 20, following the Sun; state restored',NULL);
INSERT INTO "deliveries" VALUES(3,'home/blind/shut/2027-03-21T11:00:00.000Z','mqtt','home','blind',1805626800.0,'delivered',0.0,'to 20, following the Sun; state restored',NULL);
INSERT INTO "deliveries" VALUES(4,'home/blind/shut/2027-03-21T11:00:00.000Z','publish 1','home','blind',1805626800.0,'delivered',0.0,'to 20, following the Sun; state restored',NULL);
INSERT INTO "deliveries" VALUES(5,'home/blind/off/2027-03-21T17:10:00Z','mqtt','home','blind',1805649000.0,'withheld',NULL,'the blind was switched off; to 30, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(6,'home/blind/off/2027-03-21T17:10:00Z','publish 1','home','blind',1805649000.0,'withheld',NULL,'the blind was switched off; to 30, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(7,'home/blind/shut/2027-03-21T17:10:00Z','mqtt','home','blind',1805649000.0,'delivered',0.0,'to 30, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(8,'home/blind/shut/2027-03-21T17:10:00Z','publish 1','home','blind',1805649000.0,'delivered',0.0,'to 30, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(9,'home/blind/off/2027-03-21T17:50:00Z','mqtt','home','blind',1805651400.0,'withheld',NULL,'the blind was switched off; to 40, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(10,'home/blind/off/2027-03-21T17:50:00Z','publish 1','home','blind',1805651400.0,'withheld',NULL,'the blind was switched off; to 40, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(11,'home/blind/shut/2027-03-21T17:50:00Z','mqtt','home','blind',1805651400.0,'delivered',0.0,'to 40, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(12,'home/blind/shut/2027-03-21T17:50:00Z','publish 1','home','blind',1805651400.0,'delivered',0.0,'to 40, following the Sun',NULL);
INSERT INTO "deliveries" VALUES(13,'home/window_sun_end/off/2027-03-21','mqtt','home','window_sun_end',1805651812.352,'delivered',0.0,'',1805652412.352);
INSERT INTO "deliveries" VALUES(14,'home/window_sun_end/shut/2027-03-21','mqtt','home','window_sun_end',1805651812.352,'delivered',0.0,'',1805652412.352);
INSERT INTO "deliveries" VALUES(15,'home/blind/off/2027-03-21T18:00:00Z','mqtt','home','blind',1805652000.0,'withheld',NULL,'the blind was switched off; to 100, at rest',NULL);
INSERT INTO "deliveries" VALUES(16,'home/blind/off/2027-03-21T18:00:00Z','publish 1','home','blind',1805652000.0,'withheld',NULL,'the blind was switched off; to 100, at rest',NULL);
INSERT INTO "deliveries" VALUES(17,'home/blind/shut/2027-03-21T18:00:00Z','mqtt','home','blind',1805652000.0,'delivered',0.0,'to 100, at rest',NULL);
INSERT INTO "deliveries" VALUES(18,'home/blind/shut/2027-03-21T18:00:00Z','publish 1','home','blind',1805652000.0,'delivered',0.0,'to 100, at rest',NULL);
INSERT INTO "deliveries" VALUES(19,'home/rule/night/65c701/at/2027-03-21','mqtt','home','rule',1805655600.0,'delivered',0.0,'',1805656200.0);
INSERT INTO "deliveries" VALUES(20,'home/rule/night/65c701/at/2027-03-21','publish 1','home','rule',1805655600.0,'delivered',0.0,'',1805656200.0);
CREATE TABLE facts (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (kind, key)
) WITHOUT ROWID;
INSERT INTO "facts" VALUES('alive','at','1805655900.0');
INSERT INTO "facts" VALUES('alive','booted_at','1804626800.0');
INSERT INTO "facts" VALUES('alive','heard_at','1805655900.0');
INSERT INTO "facts" VALUES('alive','stopped_at','1805655900.0');
INSERT INTO "facts" VALUES('enabled','home/window/off','false');
INSERT INTO "facts" VALUES('onsets','home','{"sites":["home"],"sources":{"type window_sun_begin":[1805626800.0,null,600.0],"type window_sun_end":[1805626800.0,null,600.0],"type blind":[1805626800.0,null,600.0],"window off":[1805626800.0,null,null],"window shut":[1805626800.0,null,null],"rule night 65c701":[1805626800.0,"ba011a9c",600.0],"actions night":[1805626800.0,"3f9df731",null]}}');
INSERT INTO "facts" VALUES('order','home/window/off','{"state":{"window":"off","position":20,"tracking":true},"at":1805626800.0,"outputs":["mqtt","c5e9d493"]}');
INSERT INTO "facts" VALUES('order','home/window/shut','{"state":null,"at":1805655600.0001}');
INSERT INTO "facts" VALUES('retained','sunbell/clock','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/eclipse','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/next','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/rule/night/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/state','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/today','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/trouble','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/window/off','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/window/off/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/window/shut','true');
INSERT INTO "facts" VALUES('retained','sunbell/home/window/shut/enabled','true');
INSERT INTO "facts" VALUES('retained','sunbell/status','true');
INSERT INTO "facts" VALUES('written_by','version','"0.3.0"');
CREATE INDEX deliveries_by_due ON deliveries (due);
COMMIT;
PRAGMA user_version = 3;
