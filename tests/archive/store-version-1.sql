-- A store as version 1 wrote it, of simulated records. Every later version must read it: never edit it.
PRAGMA application_id = 1179406147;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE analyses (
        id TEXT PRIMARY KEY,
        identity TEXT NOT NULL,
        sources TEXT NOT NULL,
        failed INTEGER NOT NULL,
        state TEXT NOT NULL
    );
INSERT INTO "analyses" VALUES('b959eb0c002bf81759ef5221bc6170da','b959eb0c002bf81759ef5221bc6170da','[["/no-such-site/archive/bad.cff", "7f160eeef0da540a0cae66da4db0c8cd", null]]',1,'printed');
INSERT INTO "analyses" VALUES('457fd182c60daacb456a5270c009fe35','9ea84f35fcca8c1f9d12e158bffe00e5','[["/no-such-site/archive/g.cfg", "d1dd5e25c6fdeed187848f646fe38783", null], ["/no-such-site/archive/h.cfg", "e244055c94b67a3c0cdb52b612923147", null]]',0,'printed');
CREATE TABLE events (
        id INTEGER PRIMARY KEY,
        analysis TEXT NOT NULL REFERENCES analyses ON DELETE CASCADE,
        start TEXT,
        status TEXT NOT NULL,
        stations TEXT NOT NULL,
        records TEXT NOT NULL,
        message TEXT,
        report TEXT NOT NULL,
        json TEXT NOT NULL
    );
INSERT INTO "events" VALUES(1,'b959eb0c002bf81759ef5221bc6170da',NULL,'error','','/no-such-site/archive/bad.cff','/no-such-site/archive/bad.cff: there is no line ''--- file type: CFG ---'', so this is cut short or not a COMTRADE .cff. Copy or export it again.','events/undated/event_133db71d9d10','{"records": ["/no-such-site/archive/bad.cff"], "status": "error", "message": "/no-such-site/archive/bad.cff: there is no line ''--- file type: CFG ---'', so this is cut short or not a COMTRADE .cff. Copy or export it again.", "faults": [], "start": null, "stations": [], "model": null, "warnings": []}');
INSERT INTO "events" VALUES(4,'457fd182c60daacb456a5270c009fe35','2026-03-01T22:30:00.100','located','G | H','/no-such-site/archive/g.cfg | /no-such-site/archive/h.cfg',NULL,'events/2026-03/20260301T223000_G-H_e5c8ee5807fd','{"records": ["/no-such-site/archive/g.cfg", "/no-such-site/archive/h.cfg"], "status": "located", "message": null, "faults": [{"start": "2026-03-01T22:30:00.100", "start_s": 0.1, "cycles": 8.97, "type": "AG", "current_a": 4864.97018, "location": {"line": "G-H", "distance": 10.0001318, "unit": "mi", "interval": [9.31759066, 10.6828769], "resistance_ohm": 1.99995441, "method": "two-ended", "from_bus": "G", "to_bus": "H", "length": 40.0, "percent": 25.0003295, "distance_from_to_bus": 29.9998682, "recorder_bus": "G", "distance_from_recorder": 10.0001318, "doubt": "the VTs", "structure": null, "structures": [], "latitude": null, "longitude": null}, "alternatives": [], "estimates": [{"method": "two-ended", "line": "G-H", "distance": 10.0001318, "interval": [9.31759066, 10.6828769], "resistance_ohm": 1.99995441, "notes": ["from G and H"]}], "warnings": ["the record ends before the fault does"], "reason": "it uses the most data among the methods asked for", "frequency_hz": 60.0, "reactance_ohm": 8.02113948, "x_over_r": null, "dc_offset_a": 0.000144830746, "poles_open_s": [null, null, null], "window_s": [0.102083333, 0.193666666]}], "start": "2026-03-01T22:30:00.000", "stations": ["G", "H"], "model": "/no-such-site/grid.yaml", "warnings": []}');
CREATE TABLE faults (
        event INTEGER NOT NULL REFERENCES events ON DELETE CASCADE,
        number INTEGER NOT NULL,
        start TEXT,
        type TEXT NOT NULL,
        line TEXT,
        distance REAL,
        unit TEXT,
        interval_low REAL,
        interval_high REAL,
        method TEXT,
        PRIMARY KEY (event, number)
    );
INSERT INTO "faults" VALUES(4,1,'2026-03-01T22:30:00.100','AG','G-H',10.0001318,'mi',9.31759066,10.6828769,'two-ended');
CREATE TABLE files (
        path TEXT PRIMARY KEY,
        stamp TEXT NOT NULL,
        content TEXT NOT NULL,
        setting TEXT NOT NULL,
        sightings TEXT NOT NULL,
        failed INTEGER NOT NULL
    );
INSERT INTO "files" VALUES('/no-such-site/archive/bad.cff','8:1797644417491386175:1797730817491371221','7f160eeef0da540a0cae66da4db0c8cd','8e1a3c0ce46d8ba6c11d45d3ea78474c','[]',1);
INSERT INTO "files" VALUES('/no-such-site/archive/g.cfg','421:1797644417488399505:1797730817488370035 9600:1797644417488416671:1797730817488370035','d1dd5e25c6fdeed187848f646fe38783','8e1a3c0ce46d8ba6c11d45d3ea78474c','[{"path": "/no-such-site/archive/g.cfg", "member": null, "device": "G//G/G-H", "zone": "bfa3ec64a0c62ea1/0", "epoch": 825719400.0, "marks": [[0.1, 0.24947916666666667, true, true, "AG", 60.0]], "disguised": false}]',0);
INSERT INTO "files" VALUES('/no-such-site/archive/h.cfg','420:1797644417491294145:1797730817491270341 9600:1797644417491301774:1797730817491270341','e244055c94b67a3c0cdb52b612923147','8e1a3c0ce46d8ba6c11d45d3ea78474c','[{"path": "/no-such-site/archive/h.cfg", "member": null, "device": "H//H/G-H", "zone": "bfa3ec64a0c62ea1/0", "epoch": 825719400.0, "marks": [[0.1, 0.24947916666666667, true, true, "AG", 60.0]], "disguised": false}]',0);
CREATE TABLE outdated (name TEXT PRIMARY KEY);
INSERT INTO "outdated" VALUES('index.html');
CREATE INDEX events_by_analysis ON events (analysis, report);
CREATE VIEW results AS
        SELECT events.* FROM events JOIN analyses ON analyses.id = events.analysis WHERE state != 'draft';
COMMIT;
