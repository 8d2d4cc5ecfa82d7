import type { CreateTableBuilder, Kysely, Migration } from 'kysely';

type NewTable = CreateTableBuilder<string, string>;

function textTable(db: Kysely<unknown>, name: string, key: string[], columns: string[]): NewTable {
  let table: NewTable = db.schema.createTable(name);
  for (const column of [...key, ...columns]) table = table.addColumn(column, 'text', (it) => it.notNull());
  return table.addPrimaryKeyConstraint(`${name}_key`, key);
}

export const FIRST_MIGRATION = '0001_loads_and_records';

/** Applied in the order of their numbers. A released one never changes. */
export const MIGRATIONS: Record<string, Migration> = {
  [FIRST_MIGRATION]: {
    async up(db: Kysely<unknown>): Promise<void> {
      const workflow = ['namespace', 'workflowId', 'runId'];
      const times = ['startedAt', 'seenAt'];
      const loads = ['key', 'claim', 'state', 'kind', 'request', 'dataset', 'session', 'scratch', ...times];
      await textTable(db, 'loads', ['loadId'], [...loads, ...workflow]).execute();
      await db.schema.createIndex('loads_by_state').on('loads').column('state').execute();
      await textTable(db, 'journal', ['key', 'name'], ['value']).execute();
      await textTable(db, 'folders', ['path'], ['expiresAt']).execute();
      await textTable(db, 'snapshots', ['id'], ['snapshot', 'expiresAt']).execute();
      await textTable(db, 'documents', ['hash'], ['text']).execute();

      const runs = ['claim', 'loadId', 'kind', 'dataset', 'status', 'startedAt', 'finishedAt', 'outcome'];
      await textTable(db, 'runs', ['key'], [...runs, ...workflow])
        .addColumn('contractHash', 'text')
        .execute();
      await db.schema.createIndex('runs_by_dataset').on('runs').columns(['dataset', 'startedAt']).execute();
      await db.schema.createIndex('runs_by_load').on('runs').column('loadId').execute();
    },
  },
  '0002_streams_and_ledger': {
    async up(db: Kysely<unknown>): Promise<void> {
      await db.schema.alterTable('loads').addColumn('stream', 'text').execute();
      await db.schema.alterTable('loads').addColumn('batch', 'bigint').execute();
      await db.schema.createIndex('loads_by_stream').on('loads').column('stream').execute();
      await textTable(db, 'ledger', ['feed', 'item', 'state'], ['stamp', 'key']).execute();
      await db.schema.createIndex('ledger_by_key').on('ledger').column('key').execute();
    },
  },
  '0003_verdicts_and_outbox': {
    async up(db: Kysely<unknown>): Promise<void> {
      await db.schema.alterTable('loads').addColumn('located', 'text').execute();
      await db.schema.alterTable('loads').addColumn('outcome', 'text').execute();
      await db.schema.alterTable('runs').addColumn('writtenVersion', 'text').execute();
      const byVersion = ['dataset', 'writtenVersion', 'startedAt'];
      await db.schema.createIndex('runs_by_version').on('runs').columns(byVersion).execute();
      await db.schema.createIndex('runs_by_status').on('runs').column('status').execute();
      await textTable(db, 'outbox', ['channel', 'run', 'turn'], ['payload', 'postedAt', 'dueAt', 'sender']).execute();
    },
  },
  '0004_journal_format': {
    async up(db: Kysely<unknown>): Promise<void> {
      await db.schema
        .alterTable('journal')
        .addColumn('format', 'integer', (it) => it.notNull().defaultTo(1))
        .execute();
    },
  },
  '0005_watermarks': {
    async up(db: Kysely<unknown>): Promise<void> {
      await textTable(db, 'watermarks', ['feed'], ['marks']).execute();
    },
  },
  '0006_turns_and_submitted_files': {
    async up(db: Kysely<unknown>): Promise<void> {
      await textTable(db, 'turns', ['target'], ['loadId', 'claim', 'takenFor']).execute();
      await textTable(db, 'submittedFiles', ['target', 'loadId'], ['digest', 'publishedAt']).execute();
      await db.schema.createIndex('submitted_files_by_digest').on('submittedFiles').column('digest').execute();
    },
  },
  '0007_figures_and_standings': {
    async up(db: Kysely<unknown>): Promise<void> {
      const figures = ['series', 'at', 'loadId', 'judgedAt', 'state', 'ruling', 'figures'];
      await textTable(db, 'figures', ['key'], figures).execute();
      await db.schema.createIndex('figures_by_time').on('figures').columns(['series', 'at']).execute();
      await db.schema.createIndex('figures_by_load').on('figures').column('loadId').execute();
      await textTable(db, 'standings', ['series'], ['asked', 'standing']).execute();
      await textTable(db, 'paces', ['receiver'], ['nextAt', 'sent']).execute();
    },
  },
};
