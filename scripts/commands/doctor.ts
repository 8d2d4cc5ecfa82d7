import type { Link } from '../doctor/link.js';
import { trySpark } from '../doctor/spark.js';
import { tryStore } from '../doctor/store.js';
import { tryTemporal } from '../doctor/temporal.js';
import { SYSTEM_FAILURE } from '../terminal/failure.js';
import { EXIT, printable } from '../terminal/progress.js';

const FLUSH_MS = 300;

const lineOf = ({ name, status, detail, remedy }: Link): string =>
  printable(`${name.padEnd(8)}  ${status.padEnd(9)}  ${detail}${remedy ? ` ${remedy}` : ''}`);

export default async function doctor({ json }: { json?: boolean }): Promise<number> {
  const [temporal, store, { version, links }] = await Promise.all([tryTemporal(), tryStore(), trySpark()]);
  const checks = [...temporal, store, ...links];
  const failed = checks.find((check) => !check.ok);
  const ok = !failed;
  const error = failed && { type: SYSTEM_FAILURE, message: `${failed.name}: ${failed.detail}` };
  console.log(
    json ? JSON.stringify({ ok, spark: { version }, checks, error }, null, 2) : checks.map(lineOf).join('\n'),
  );
  // A call that got no answer would keep the process alive.
  setTimeout(() => process.exit(), FLUSH_MS).unref();
  return ok ? EXIT.ok : EXIT.system;
}
