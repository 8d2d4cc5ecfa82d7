import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../scripts/stack/ports.js';
import { until } from './cli.js';
import { folder } from './files.js';

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = '/usr/lib/postgresql';
const program = (name) => (existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).sort().at(-1), 'bin', name) : name);

/** A real PostgreSQL on loopback, with the user `weir`. With `tls`, the files of a certificate, it offers TLS. */
export async function startPostgres(password, tls) {
  const [cwd, port] = [folder({ password }), String(await freePort())];
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) chownSync(cwd, user.uid, user.gid);
  execFileSync(
    program('initdb'),
    [
      '-D',
      'data',
      '-U',
      'weir',
      '--pwfile',
      'password',
      '-A',
      'scram-sha-256',
      '-E',
      'UTF8',
      '--no-locale',
      '--no-sync',
    ],
    { cwd, ...user },
  );
  for (const [name, file] of tls
    ? [
        ['server.key', tls.key],
        ['server.crt', tls.cert],
      ]
    : []) {
    writeFileSync(join(cwd, 'data', name), readFileSync(file), { mode: 0o600 });
    if (user.uid) chownSync(join(cwd, 'data', name), user.uid, user.gid);
  }
  const server = spawn(
    program('postgres'),
    ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', '', ...(tls ? ['-l'] : [])],
    { cwd, ...user },
  );
  let log = '';
  server.stderr.on('data', (text) => (log += text));
  await until(() => log.includes('ready to accept'));
  const env = { ...process.env, PGPASSWORD: password };
  return {
    url: `jdbc:postgresql://127.0.0.1:${port}/postgres`,
    address: (database) => `postgres://weir:${encodeURIComponent(password)}@127.0.0.1:${port}/${database}`,
    query: (text) =>
      execFileSync(program('psql'), ['-h', '127.0.0.1', '-p', port, '-U', 'weir', '-Atc', text, 'postgres'], {
        env,
        encoding: 'utf8',
      })
        .trim()
        .split('\n'),
    stop: () => server.kill('SIGINT') && once(server, 'exit'),
  };
}
