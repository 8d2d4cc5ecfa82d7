import type { Socket } from 'node:net';
import { type Kysely, sql } from 'kysely';
import type { Client, Pool, PoolClient } from 'pg';
import { FIRST_MIGRATION } from './migrations.js';
import type { Tables } from './tables.js';

/** What a store on PostgreSQL needs beyond one on SQLite. */

const SILENCE_SECONDS = 60;
/** The system's default is two hours, by when a NAT has long forgotten the connection. */
const KEEPALIVE_MS = 30_000;

function silenceLimit(address: string): number {
  const given = new URLSearchParams(address.split('?')[1]).get('socket_timeout');
  const seconds = Number(given ?? SILENCE_SECONDS);
  if (!(seconds > 0 && seconds <= 86_400)) throw new Error('socket_timeout must be a number of seconds, up to a day.');
  return seconds;
}

const socketOf = (client: PoolClient): Socket => (client as unknown as Client).connection.stream as Socket;

/** A connection that is silent while it is in use is closed. pg's own `query_timeout` would hand it to the next query. */
export async function createPool(connectionString: string): Promise<Pool> {
  const { Pool, TypeOverrides, types: builtIn } = await import('pg');
  const seconds = silenceLimit(connectionString);
  const types = new TypeOverrides();
  types.setTypeParser(builtIn.builtins.INT8, Number);
  const keepAlive = { keepAlive: true, keepAliveInitialDelayMillis: KEEPALIVE_MS };
  // A connection that breaks fails the query that it runs, which is retried, and must not end the process.
  return new Pool({ connectionString, types, connectionTimeoutMillis: 5000, ...keepAlive })
    .on('error', () => {})
    .on('connect', (client) => {
      const socket = socketOf(client.on('error', () => {}));
      socket.on('timeout', () => socket.destroy(new Error(`The governance store was silent for ${seconds} s.`)));
    })
    .on('acquire', (client) => socketOf(client).setTimeout(seconds * 1000))
    .on('release', (_, client) => socketOf(client).setTimeout(0));
}

export interface MigrationTables {
  migrationTableSchema?: string;
  migrationTableName?: string;
  migrationLockTableName?: string;
}

const OWN_TABLES = { migrationTableName: 'weir_migration', migrationLockTableName: 'weir_migration_lock' };

async function findSchemaOf(db: Kysely<Tables>, table: string): Promise<string | undefined> {
  const { rows } = await sql<{ name: string }>`SELECT nspname AS name FROM pg_class c
    JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = to_regclass(${table}) AND has_table_privilege(c.oid, 'SELECT')`.execute(
    db,
  );
  return rows[0]?.name;
}

/**
 * Those of the first store on the search path, else new ones. Kysely would take any table of the name, in any schema.
 * A store of 0.1.0 has Kysely's default names, as other applications do.
 */
export async function findMigrationTables(db: Kysely<Tables>): Promise<MigrationTables> {
  const own = await findSchemaOf(db, OWN_TABLES.migrationTableName);
  if (own) return { ...OWN_TABLES, migrationTableSchema: own };
  const shared = await findSchemaOf(db, 'kysely_migration');
  if (shared && (await sql`SELECT 1 FROM kysely_migration WHERE name = ${FIRST_MIGRATION}`.execute(db)).rows.length)
    return { migrationTableSchema: shared };
  const [current] = (await sql<{ name: string | null }>`SELECT current_schema() AS name`.execute(db)).rows;
  if (!current?.name) throw new Error('no schema of its search_path exists, or its user may use none. Create one.');
  return { ...OWN_TABLES, migrationTableSchema: current.name };
}

export const hasUnknownIssuer = (error: unknown): boolean =>
  /SELF_SIGNED|UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)/.test(String((error as NodeJS.ErrnoException).code));
