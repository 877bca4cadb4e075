#include "database.h"

#include <errno.h>
#include <pthread.h>
#include <sqlite3.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zlib.h>

#include "base/signals.h"
#include "route_ids.h"

#define APPLICATION_ID 0x53527636 /* "SRv6" */
#define FORMAT_VERSION 1
#define WRITER_NICENESS 10
#define WAIT_US 1000

/* clang-format off */
static const char schema[] =
	"BEGIN;"
	"CREATE TABLE objects (owner TEXT NOT NULL COLLATE NOCASE, section TEXT NOT NULL,"
	" key TEXT NOT NULL, yaml TEXT NOT NULL, crc INTEGER NOT NULL, refusal TEXT,"
	" UNIQUE (owner, section, key));"
	"CREATE TABLE routes (id INTEGER PRIMARY KEY, owner TEXT NOT NULL COLLATE NOCASE,"
	" vrf TEXT NOT NULL, prefix BLOB NOT NULL, distance INTEGER NOT NULL, yaml TEXT NOT NULL,"
	" depends_on_prefix INTEGER NOT NULL, crc INTEGER NOT NULL, refusal TEXT);"
	"CREATE INDEX objects_set_aside ON objects (owner) WHERE refusal IS NOT NULL;"
	"CREATE INDEX routes_set_aside ON routes (owner) WHERE refusal IS NOT NULL;"
	"PRAGMA application_id = " G_STRINGIFY(APPLICATION_ID) ";"
	"PRAGMA user_version = " G_STRINGIFY(FORMAT_VERSION) ";"
	"COMMIT";
/* clang-format on */

/* FULL syncs the log at each commit, so that a power cut loses nothing that was acknowledged. */
static const char pragmas[] = "PRAGMA journal_mode = WAL;"
			      "PRAGMA synchronous = FULL;"
			      "PRAGMA wal_autocheckpoint = 4096;"
			      "PRAGMA journal_size_limit = 20000000;"
			      "PRAGMA cache_size = -32768;"
			      "PRAGMA temp_store = MEMORY;"
			      "PRAGMA secure_delete = OFF";

/* The numbers of the statements' parameters. The columns that are read have the same order. */
enum field {
	ID = 1, /* of a route */
	OWNER,
	SECTION,
	KEY,
	PREFIX,
	DISTANCE,
	YAML,
	DEPENDS_ON_PREFIX,
	CRC,
	REFUSAL
};

enum table {
	OBJECTS,
	ROUTES,
	TABLES
};

enum action {
	PUT,
	DELETE,
	SET_REFUSAL,
	DELETE_SET_ASIDE,
	READ_ALL,
	READ_SET_ASIDE,
	COUNT_SET_ASIDE,
	ACTIONS
};

#define OBJECT_KEY " WHERE owner = ?2 AND section = ?3 AND key = ?4"
#define ROUTE_KEY " WHERE id = ?1"
#define ARE_SET_ASIDE(table) table " INDEXED BY " table "_set_aside WHERE refusal IS NOT NULL"
#define READ_OBJECTS "SELECT 0, 0, owner, section, key, NULL, 0, yaml, 0, crc, refusal FROM "
#define READ_ROUTES \
	"SELECT 0, id, owner, NULL, vrf, prefix, distance, yaml, depends_on_prefix, crc, refusal " \
	"FROM "

static const char *const statements[ACTIONS][TABLES] = {
	[PUT] = {"INSERT INTO objects VALUES (?2, ?3, ?4, ?7, ?9, NULL)"
		 " ON CONFLICT DO UPDATE SET owner = ?2, yaml = ?7, crc = ?9, refusal = NULL",
		 "INSERT OR REPLACE INTO routes VALUES (?1, ?2, ?4, ?5, ?6, ?7, ?8, ?9, NULL)"},
	[DELETE] = {"DELETE FROM objects" OBJECT_KEY, "DELETE FROM routes" ROUTE_KEY},
	[SET_REFUSAL] = {"UPDATE objects SET refusal = ?10" OBJECT_KEY,
			 "UPDATE routes SET refusal = ?10" ROUTE_KEY},
	[DELETE_SET_ASIDE] = {"DELETE FROM " ARE_SET_ASIDE("objects") " AND owner = ?2",
			      "DELETE FROM " ARE_SET_ASIDE("routes") " AND owner = ?2"},
	[READ_ALL] = {READ_OBJECTS "objects ORDER BY rowid", READ_ROUTES "routes ORDER BY id"},
	[READ_SET_ASIDE] = {READ_OBJECTS ARE_SET_ASIDE("objects"),
			    READ_ROUTES ARE_SET_ASIDE("routes")},
	[COUNT_SET_ASIDE] = {"SELECT count(*) FROM " ARE_SET_ASIDE("objects"),
			     "SELECT count(*) FROM " ARE_SET_ASIDE("routes")}};

struct database {
	char *path;
	sqlite3 *sqlite;
	sqlite3_stmt *statements[ACTIONS][TABLES];
	struct route_ids *route_ids; /* NULL until the first write, to speed up the start */
	int64_t last_route_id;
	size_t set_aside_count;
};

/* A prefix as it is stored: the 4 or 16 bytes of its address, and then its length. */
struct stored_prefix {
	uint8_t bytes[17];
	int size;
};

static struct stored_prefix stored_prefix_of(const struct ip_prefix *prefix)
{
	struct stored_prefix stored = {.size = (int)ip_bits(prefix->addr.family) / 8};

	memcpy(stored.bytes, prefix->addr.bytes, stored.size);
	stored.bytes[stored.size++] = prefix->len;
	return stored;
}

/* SQLite finds damage to its own structures, but not to the values in them. */
static uint32_t crc_of(const char *owner, const struct record *record)
{
	const char *texts[] = {owner, record->section ?: "", record->key, record->text};
	struct stored_prefix prefix = stored_prefix_of(&record->prefix);
	uLong crc = 0;

	FOR_EACH(text, texts, G_N_ELEMENTS(texts))
		crc = crc32(crc, (const Bytef *)*text, strlen(*text) + 1);
	if (record->section)
		return crc;
	crc = crc32(crc, prefix.bytes, prefix.size);
	return crc32(crc, (const Bytef[]){record->distance, record->depends_on_prefix}, 2);
}

static bool fail_as_damaged(const struct database *database, const char *cause, char **error)
{
	*error = g_strdup_printf(
		"the state file %s is damaged: %s; it is left as it is; restore it from a backup, "
		"or move it and its -wal file away to start without what was applied",
		database->path, cause);
	return false;
}

static bool fail(const struct database *database, const char *action, char **error)
{
	int code = sqlite3_errcode(database->sqlite),
	    cause = sqlite3_system_errno(database->sqlite);
	const char *message = sqlite3_errmsg(database->sqlite);

	/* Our statements are valid, so SQLITE_ERROR means that the tables are not ours. */
	if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
		return fail_as_damaged(database, message, error);
	if (code == SQLITE_BUSY)
		*error = g_strdup_printf(
			"the state file %s is in use by another process; give each node its own",
			database->path);
	else
		*error = g_strdup_printf("cannot %s the state file %s: %s; %s", action,
					 database->path,
					 (code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && cause
						 ? g_strerror(cause)
						 : message,
					 code == SQLITE_FULL ? "make room on its disk"
							     : "check its directory and its disk");
	return false;
}

static bool execute(const struct database *database, const char *sql)
{
	return sqlite3_exec(database->sqlite, sql, NULL, NULL, NULL) == SQLITE_OK;
}

static int keep_first_value(void *value, int count G_GNUC_UNUSED, char **values,
			    char **names G_GNUC_UNUSED)
{
	if (!*(char **)value)
		*(char **)value = g_strdup(values[0]);
	return 0;
}

static bool query(const struct database *database, const char *sql, char **value)
{
	return sqlite3_exec(database->sqlite, sql, keep_first_value, value, NULL) == SQLITE_OK &&
	       *value;
}

/* Accepts an empty file, or a whole one of this format. */
static bool check_format(const struct database *database, bool *is_empty, char **error)
{
	g_autofree char *tables = NULL, *id = NULL, *version = NULL, *damage = NULL;

	if (!query(database, "PRAGMA application_id", &id) ||
	    !query(database, "PRAGMA user_version", &version))
		return fail(database, "read", error);

	bool is_ours = strtol(id, NULL, 10) == APPLICATION_ID;

	if (is_ours && strtol(version, NULL, 10) > FORMAT_VERSION) {
		*error = g_strdup_printf(
			"the state file %s has format %s, and this release reads only up to %d; it "
			"is left as it is; install the newer release again, or move it and its "
			"-wal file away to start without what was applied",
			database->path, version, FORMAT_VERSION);
		return false;
	}
	if (!query(database, "SELECT count(*) FROM sqlite_schema", &tables) ||
	    !query(database, "PRAGMA quick_check(1)", &damage))
		return fail(database, "read", error);
	*is_empty = strcmp(tables, "0") == 0;
	if (!is_ours && !*is_empty)
		return fail_as_damaged(database, "it is a database of some other program", error);
	return strcmp(damage, "ok") == 0 ||
	       fail_as_damaged(database, g_strdelimit(damage, "\n", ' '), error);
}

static bool count_set_aside(struct database *database)
{
	size_t count = 0;

	FOR_EACH(statement, database->statements[COUNT_SET_ASIDE], TABLES) {
		if (sqlite3_step(*statement) == SQLITE_ROW)
			count += sqlite3_column_int64(*statement, 0);
		if (sqlite3_reset(*statement) != SQLITE_OK)
			return false;
	}
	SHARED_STORE(database->set_aside_count, count);
	return true;
}

static bool prepare_statements(struct database *database)
{
	for (enum action action = 0; action < ACTIONS; action++)
		for (enum table table = 0; table < TABLES; table++)
			if (sqlite3_prepare_v3(database->sqlite, statements[action][table], -1,
					       SQLITE_PREPARE_PERSISTENT,
					       &database->statements[action][table],
					       NULL) != SQLITE_OK)
				return false;
	return true;
}

static bool open_file(struct database *database, char **error)
{
	bool is_empty = false;

	/* Without a checkpoint at the close, a file that is only read stays exactly as it was. */
	if (sqlite3_open_v2(database->path, &database->sqlite,
			    SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX,
			    NULL) != SQLITE_OK ||
	    sqlite3_db_config(database->sqlite, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL) !=
		    SQLITE_OK ||
	    !execute(database, "PRAGMA locking_mode = EXCLUSIVE"))
		return fail(database, "open", error);
	if (!check_format(database, &is_empty, error))
		return false;
	return (execute(database, pragmas) && (!is_empty || execute(database, schema)) &&
		prepare_statements(database) && count_set_aside(database)) ||
	       fail(database, "open", error);
}

struct database *database_open(const char *path, char **error)
{
	struct database *database = g_new0(struct database, 1);

	/* Its statistics take a lock for each allocation. */
	sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
	/* SQLite gives some relative names, such as ":memory:", meanings of their own. */
	database->path = g_canonicalize_filename(path, NULL);
	if (open_file(database, error))
		return database;
	database_close(database);
	return NULL;
}

void database_close(struct database *database)
{
	if (!database)
		return;
	for (enum action action = 0; action < ACTIONS; action++)
		FOR_EACH(statement, database->statements[action], TABLES)
			sqlite3_finalize(*statement);
	sqlite3_close(database->sqlite);
	g_clear_pointer(&database->route_ids, route_ids_free);
	g_free(database->path);
	g_free(database);
}

const char *database_path(const struct database *database)
{
	return database->path;
}

size_t database_set_aside_count(const struct database *database)
{
	return SHARED_LOAD(database->set_aside_count);
}

static void read_row(sqlite3_stmt *statement, struct stored *row)
{
	const uint8_t *prefix = sqlite3_column_blob(statement, PREFIX);
	int size = sqlite3_column_bytes(statement, PREFIX);
	struct record *record = &row->record;

	*row = (struct stored){
		{(const char *)sqlite3_column_text(statement, SECTION),
		 (const char *)sqlite3_column_text(statement, KEY),
		 (const char *)sqlite3_column_text(statement, YAML),
		 .distance = sqlite3_column_int(statement, DISTANCE),
		 .depends_on_prefix = sqlite3_column_int(statement, DEPENDS_ON_PREFIX)},
		(const char *)sqlite3_column_text(statement, OWNER),
		(const char *)sqlite3_column_text(statement, REFUSAL)};
	if (size == 5 || size == 17)
		record->prefix = (struct ip_prefix){ip_from(size == 5 ? IP4 : IP6, prefix),
						    prefix[size - 1]};
}

static bool is_intact(sqlite3_stmt *statement, const struct stored *row)
{
	return row->owner && row->record.key && row->record.text &&
	       crc_of(row->owner, &row->record) == sqlite3_column_int64(statement, CRC);
}

static bool index_routes(struct database *database)
{
	sqlite3_stmt *statement = database->statements[READ_ALL][ROUTES];
	struct stored row;

	database->route_ids = route_ids_new();
	while (sqlite3_step(statement) == SQLITE_ROW) {
		read_row(statement, &row);
		database->last_route_id = sqlite3_column_int64(statement, ID);
		if (row.owner && row.record.key)
			route_ids_set(database->route_ids, row.owner, &row.record,
				      database->last_route_id);
	}
	if (sqlite3_reset(statement) != SQLITE_OK)
		g_clear_pointer(&database->route_ids, route_ids_free);
	return database->route_ids;
}

bool database_read(struct database *database, enum stored_rows which,
		   bool (*visit)(void *context, const struct stored *row), void *context,
		   char **error)
{
	bool is_whole = true, goes_on = true;
	struct stored row;

	FOR_EACH(statement, database->statements[which == STORED_ALL ? READ_ALL : READ_SET_ASIDE],
		 TABLES) {
		while (is_whole && goes_on && sqlite3_step(*statement) == SQLITE_ROW) {
			read_row(*statement, &row);
			is_whole = is_intact(*statement, &row);
			goes_on = is_whole && visit(context, &row);
		}
		if (sqlite3_reset(*statement) != SQLITE_OK)
			return fail(database, "read", error);
	}
	if (!is_whole)
		return fail_as_damaged(database, "a row does not match its checksum", error);
	sqlite3_db_config(database->sqlite, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
	return true;
}

/* A route that has no row yet is given an ID, which it keeps even if the write fails. */
static int64_t id_of_route(struct database *database, enum action action, const struct stored *row)
{
	int64_t id = route_ids_get(database->route_ids, row->owner, &row->record);

	if (!id && action == PUT)
		route_ids_set(database->route_ids, row->owner, &row->record,
			      id = ++database->last_route_id);
	return id;
}

/*
 * Runs a statement on one row. SQLite ignores the values that the statement has no parameter for.
 */
static bool change_row(struct database *database, enum action action, const struct stored *row)
{
	const struct record *record = &row->record;
	sqlite3_stmt *statement = database->statements[action][record->section ? OBJECTS : ROUTES];
	struct stored_prefix prefix = stored_prefix_of(&record->prefix);

	if (!record->section && record->key)
		sqlite3_bind_int64(statement, ID, id_of_route(database, action, row));
	sqlite3_bind_text(statement, OWNER, row->owner, -1, SQLITE_STATIC);
	sqlite3_bind_text(statement, SECTION, record->section, -1, SQLITE_STATIC);
	sqlite3_bind_text(statement, KEY, record->key, -1, SQLITE_STATIC);
	if (action == PUT) {
		sqlite3_bind_blob(statement, PREFIX, prefix.bytes, prefix.size, SQLITE_STATIC);
		sqlite3_bind_int(statement, DISTANCE, record->distance);
		sqlite3_bind_text(statement, YAML, record->text, -1, SQLITE_STATIC);
		sqlite3_bind_int(statement, DEPENDS_ON_PREFIX, record->depends_on_prefix);
		sqlite3_bind_int64(statement, CRC, crc_of(row->owner, record));
	}
	if (action == SET_REFUSAL)
		sqlite3_bind_text(statement, REFUSAL, row->refusal, -1, SQLITE_STATIC);
	sqlite3_step(statement);
	return sqlite3_reset(statement) == SQLITE_OK;
}

static bool begin_transaction(struct database *database)
{
	return (database->route_ids || index_routes(database)) && execute(database, "BEGIN");
}

/* Commits the SQL transaction if it `is_written`, and otherwise rolls it back. */
static bool end_transaction(struct database *database, bool is_written, bool recounts, char **error)
{
	size_t count = database->set_aside_count;

	if (is_written && (!recounts || count_set_aside(database)) && execute(database, "COMMIT"))
		return true;
	fail(database, "write", error);
	execute(database, "ROLLBACK");
	SHARED_STORE(database->set_aside_count, count);
	return false;
}

bool database_set_refusals(struct database *database, const struct stored *rows, size_t count,
			   char **error)
{
	bool is_written = begin_transaction(database);

	FOR_EACH(row, rows, count)
		is_written = is_written && change_row(database, SET_REFUSAL, row);
	return end_transaction(database, is_written, /*recounts=*/true, error);
}

struct writing {
	struct database *database;
	const struct records *records;
	char **error;
};

static void *write_records(void *context)
{
	const struct writing *writing = context;
	struct database *database = writing->database;
	const char *owner = writing->records->owner;
	size_t count;
	const struct record *records = records_list(writing->records, &count);

	setpriority(PRIO_PROCESS, gettid(), WRITER_NICENESS);

	bool is_written = begin_transaction(database);

	/* A sync says all that its owner has, so what was set aside for that owner goes too. */
	if (writing->records->is_sync)
		is_written =
			is_written &&
			change_row(database, DELETE_SET_ASIDE,
				   &(struct stored){{.section = ""}, owner}) &&
			change_row(database, DELETE_SET_ASIDE, &(struct stored){.owner = owner});
	FOR_EACH(record, records, count)
		is_written = is_written && change_row(database, record->text ? PUT : DELETE,
						      &(struct stored){*record, owner});
	if (!end_transaction(database, is_written, database->set_aside_count, writing->error))
		return NULL;
	FOR_EACH(record, records, count)
		if (!record->section && !record->text)
			route_ids_set(database->route_ids, owner, record, 0);
	return NULL;
}

bool database_write(struct database *database, const struct records *records,
		    struct yield_hook *yield, char **error)
{
	struct writing writing = {database, records, error};
	pthread_t thread;

	if (!records->list.size && !(records->is_sync && database->set_aside_count))
		return true;

	sigset_t before = signals_block();
	int result = pthread_create(&thread, NULL, write_records, &writing);

	signals_restore(&before);
	if (result)
		*error = g_strdup_printf("cannot start a thread to write the state file: %s",
					 g_strerror(result));
	for (; !result; yield_now(yield)) {
		int64_t until = g_get_real_time() + WAIT_US;

		if (pthread_timedjoin_np(thread, NULL,
					 &(struct timespec){until / G_USEC_PER_SEC,
							    until % G_USEC_PER_SEC * 1000}) !=
		    ETIMEDOUT)
			break;
	}
	return !*error;
}
