import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'libsql';
import { folder, save } from '../support/files.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const HOUR_MS = 3600_000;

/** The versions that `record.js` has recorded. */
export const RELEASES = readdirSync(HERE).filter((name) => /^\d+\.\d+\.\d+/.test(name));

/**
 * Lays out what a release left in a new folder, as if it had stopped an hour ago. With `isRunning` its open runs still
 * have their leases, which stands in for workflows that Temporal knows. Returns the folder and the recorded runs.
 */
export function restore(release, { isRunning }) {
  const root = folder();
  const read = (...parts) => readFileSync(join(HERE, release, ...parts));
  const moved = (bytes) => bytes.toString().replaceAll('/RECORDED', root);
  const { recordedAt, runs, folders, modified } = JSON.parse(moved(read('manifest.json')));

  for (const name of [...folders, 'state']) mkdirSync(join(root, name), { recursive: true });
  for (const [name, time] of Object.entries(modified)) {
    const bytes = read('files', name);
    save(root, { [name]: /\.jsonl?$/.test(name) ? moved(bytes) : bytes });
    // The middle of the millisecond, since seconds as a float could fall just short of it.
    utimesSync(join(root, name), (time + 0.5) / 1000, (time + 0.5) / 1000);
  }

  const elapsed = Date.now() - HOUR_MS - Date.parse(recordedAt);
  const later = (time) => new Date(Date.parse(time) + elapsed).toISOString();
  const store = new Database(join(root, 'state/governance.db'));
  store.exec(moved(read('store.sql')));
  const change = (table, column, changed) => {
    for (const [rowid, value] of store.prepare(`SELECT rowid, ${column} FROM ${table}`).raw().all())
      store.prepare(`UPDATE ${table} SET ${column} = ? WHERE rowid = ?`).run(changed(value), rowid);
  };
  change('folders', 'expires_at', later);
  change('snapshots', 'expires_at', later);
  change('runs', 'finished_at', later);
  change('journal', 'value', (value) => value.replace(/(?<="until":")[^"]+/, later));
  change('loads', 'seen_at', isRunning ? () => new Date(Date.now() + HOUR_MS).toISOString() : later);
  // In the recorded Spark session, two copies would join and stop each other's writes.
  const session = randomUUID();
  change('loads', 'session', () => session);
  change('documents', 'text', (text) => text.replace(/(?<="session":")[^"]+/, randomUUID()));
  store.close();
  return { root, runs };
}
