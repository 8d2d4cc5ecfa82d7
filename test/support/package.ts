import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folder, PROJECT } from './files.js';

const git = (cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.org', ...args], {
    cwd,
    encoding: 'utf8',
  });

/** The working tree as a fresh clone would have it. */
export function freshClone() {
  const clone = folder();
  const files = git(PROJECT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((file) => file && existsSync(join(PROJECT, file))))
    cpSync(join(PROJECT, file), join(clone, file));
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Copy']])
    git(clone, ...args, ...(args[0] === 'add' ? [] : ['--quiet']));
  return clone;
}

export function tarball() {
  // Some versions of npm build in spite of the flag, which must not touch the dist/ that other tests are using.
  const [cwd, destination] = [freshClone(), folder()];
  for (const built of ['dist', 'schemas']) cpSync(join(PROJECT, built), join(cwd, built), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(cwd, 'node_modules'));
  const packed = execFileSync('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', destination], {
    cwd,
    encoding: 'utf8',
  });
  return join(destination, packed.trim().split('\n').at(-1));
}
