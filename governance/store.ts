import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { CamelCasePlugin, Kysely, Migrator, PostgresDialect, type SqliteDatabase, SqliteDialect, sql } from 'kysely';
import Database from 'libsql';
import { messageOf } from '../model/text.js';
import { MIGRATIONS } from './migrations.js';
import { createPool, findMigrationTables, hasUnknownIssuer, type MigrationTables } from './postgres.js';
import type { Tables } from './tables.js';

export type Db = Kysely<Tables>;

/** SQLite waits on the worker's only thread, so a longer wait would hold up its heartbeats. */
const BUSY_MS = 1000;

const camelCase = new CamelCasePlugin();
const plugins = [camelCase];

async function migrate(db: Db, tables?: MigrationTables): Promise<void> {
  // The migrator itself does without the plugin, which would respell the name of a schema.
  const migrations = Object.entries(MIGRATIONS).map(([name, { up }]) => [
    name,
    { up: (plain: Db) => up(plain.withPlugin(camelCase)) },
  ]);
  const provider = { getMigrations: async () => Object.fromEntries(migrations) };
  const { error } = await new Migrator({ db: db.withoutPlugins(), provider, ...tables }).migrateToLatest();
  if (error) throw error;
}

async function isCurrent(db: Db): Promise<boolean> {
  const applied = await sql<{ name: string }>`SELECT name FROM kysely_migration ORDER BY name`
    .execute(db)
    .catch(() => undefined);
  return applied?.rows.map(({ name }) => name).join() === Object.keys(MIGRATIONS).join();
}

/**
 * libsql leaves a prepared write that has met a lock running. Later writes of the connection then seem to succeed, and
 * are rolled back when that statement is collected. So the lock is always taken first, by `exec`, which leaves nothing.
 */
function lockingFirst(sqlite: Database.Database): SqliteDatabase {
  function locked<Result>(text: string, run: () => Result): Result {
    if (sqlite.inTransaction || /^\s*select\b/i.test(text)) return run();
    sqlite.exec('BEGIN IMMEDIATE');
    if (text === 'begin') return {} as Result;
    try {
      const result = run();
      sqlite.exec('COMMIT');
      return result;
    } finally {
      if (sqlite.inTransaction) sqlite.exec('ROLLBACK');
    }
  }
  const database: SqliteDatabase = {
    close: () => sqlite.close(),
    prepare(text) {
      const statement = sqlite.prepare(text);
      return {
        reader: statement.reader,
        all: (values) => locked(text, () => statement.all(values)),
        run: (values) => locked(text, () => statement.run(values)),
        iterate: (values) => statement.iterate(values),
      };
    },
  };
  // By this Kysely tells a transaction that SQLite has ended by itself.
  return Object.defineProperty(database, 'inTransaction', { get: () => sqlite.inTransaction });
}

async function openSqlite(file: string): Promise<Db> {
  mkdirSync(dirname(file), { recursive: true });
  const sqlite = new Database(file, { timeout: BUSY_MS });
  const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database: lockingFirst(sqlite) }), plugins });
  try {
    sqlite.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL');
    // A command that only reads must not wait for a worker that is writing.
    if (await isCurrent(db)) return db;
    // Kysely neither locks SQLite for migrations nor makes them atomic.
    sqlite.exec('BEGIN IMMEDIATE');
    await migrate(db);
    sqlite.exec('COMMIT');
    return db;
  } catch (error) {
    if (sqlite.inTransaction) sqlite.exec('ROLLBACK');
    sqlite.close();
    throw error;
  }
}

const MIGRATION_LOCK = 0x77656972;

async function openPostgres(connectionString: string): Promise<Db> {
  const pool = await createPool(connectionString);
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }), plugins });
  try {
    await db.transaction().execute(async (guard) => {
      // Kysely takes its own lock only after it has made its tables.
      await sql`SELECT pg_advisory_xact_lock(${sql.lit(MIGRATION_LOCK)})`.execute(guard);
      await migrate(db, await findMigrationTables(db));
    });
    return db;
  } catch (error) {
    await pool.end();
    throw error;
  }
}

function causeOf(error: unknown): string {
  const message = messageOf(error);
  if (/previously executed migration/.test(message)) return 'a newer Weir wrote it';
  return hasUnknownIssuer(error) ? `${message}. Name the file of its CA in the URL, as sslrootcert=PATH.` : message;
}

export const isPostgres = (address: string): boolean => /^postgres(ql)?:\/\//.test(address);

/** The governance store. It opens on first use and again after a failure, so it may be away for a while. */
export class Store {
  private opened?: Promise<Db>;

  /** `address` is a SQLite file or a PostgreSQL URL. */
  constructor(private readonly address: string) {}

  /** Without a password. */
  get name(): string {
    return isPostgres(this.address) ? this.address.replace(/(?<=\/\/).*@|\?.*/g, '') : this.address;
  }

  db(): Promise<Db> {
    this.opened ??= (isPostgres(this.address) ? openPostgres : openSqlite)(this.address).catch((error: unknown) => {
      this.opened = undefined;
      throw new Error(`The governance store ${this.name} cannot be opened: ${causeOf(error)}`);
    });
    return this.opened;
  }

  async close(): Promise<void> {
    const db = await this.opened?.catch(() => undefined);
    this.opened = undefined;
    await db?.destroy();
  }
}
