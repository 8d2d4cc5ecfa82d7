import { sql } from 'kysely';

/** Copies every table of a worker's store. The function that it returns puts the copy back. */
export async function backUp({ services }) {
  const db = await services.store.db();
  const tables = (await db.introspection.getTables()).map(({ name }) => name);
  const copy = await db
    .transaction()
    .execute((all) => Promise.all(tables.map((table) => all.selectFrom(table).selectAll().execute())));
  return () =>
    db.transaction().execute(async (all) => {
      for (const [at, table] of tables.entries()) {
        await sql`DELETE FROM ${sql.table(table)}`.execute(all);
        for (const row of copy[at]) await all.insertInto(table).values(row).execute();
      }
    });
}
