-- A state file of format 1, which every later release must read. Do not change it.
PRAGMA application_id = 0x53527636;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE objects (owner TEXT NOT NULL COLLATE NOCASE, section TEXT NOT NULL, key TEXT NOT NULL, yaml TEXT NOT NULL, crc INTEGER NOT NULL, refusal TEXT, UNIQUE (owner, section, key));
INSERT INTO "objects" VALUES('te','ports','v5','{name: V5, parent: side, vlan: 5, vrf: Green, addresses: ["10.5.0.1/24"]}',1855418830,NULL);
INSERT INTO "objects" VALUES('te','neighbors','10.5.0.2 on v5','{port: V5, address: "10.5.0.2", mac: "02:00:00:00:05:02"}',2446878631,NULL);
INSERT INTO "objects" VALUES('te','locators','fc01::/32','{prefix: "fc01::/32", flavor: next-csid, block-len: 32, node-len: 16, function-len: 16}',895309723,NULL);
INSERT INTO "objects" VALUES('te','sids','fcbb:bb00:1:e002::','{sid: "fcbb:bb00:1:e002::", behavior: End.DT46, vrf: Green}',1550711906,NULL);
INSERT INTO "objects" VALUES('te','policies','near','{name: Near, segments: ["fcbb:bb00:4::"]}',2873663346,NULL);
CREATE TABLE routes (id INTEGER PRIMARY KEY, owner TEXT NOT NULL COLLATE NOCASE, vrf TEXT NOT NULL, prefix BLOB NOT NULL, distance INTEGER NOT NULL, yaml TEXT NOT NULL, depends_on_prefix INTEGER NOT NULL, crc INTEGER NOT NULL, refusal TEXT);
INSERT INTO "routes" VALUES(1,'te','Green',X'0B00000008',1,'policy: Near',0,3209545689,NULL);
INSERT INTO "routes" VALUES(2,'te','default',X'5F00000000000000000000000000000010',7,'via: [{address: "5f00::1", recursive: true}]',1,2197959814,NULL);
CREATE INDEX objects_set_aside ON objects (owner) WHERE refusal IS NOT NULL;
CREATE INDEX routes_set_aside ON routes (owner) WHERE refusal IS NOT NULL;
COMMIT;
