import { existsSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import sax from 'sax';
import { run, tail } from './guard.js';
import { findJava } from './prerequisites.js';

// The version follows the pinned Spark.
const IVY = 'ivy-2.5.3.jar';

/** Puts these `group:artifact:version` jars in `target`, using the Ivy that Spark ships. */
export async function retrieveJars(
  jars: readonly string[],
  sparkHome: string,
  target: string,
  scratch: string,
  { dependencies = false } = {},
) {
  const root = findRepository()?.replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);
  const modules = jars.map((jar) => {
    const [org, name, rev] = jar.split(':');
    return `<dependency org="${org}" name="${name}" rev="${rev}" transitive="${dependencies}" ${dependencies ? 'conf="default"' : ''}/>`;
  });
  await writeFile(
    join(scratch, 'settings.xml'),
    `<ivysettings><settings defaultResolver="central"/><resolvers>
      <ibiblio name="central" m2compatible="true" usepoms="${dependencies}" ${root ? `root="${root}"` : ''}/>
    </resolvers></ivysettings>`,
  );
  await writeFile(
    join(scratch, 'ivy.xml'),
    `<ivy-module version="2.0"><info organisation="weir" module="stack"/>
      <dependencies>${modules.join('')}</dependencies>
    </ivy-module>`,
  );
  const ivy = [await findJava(), '-jar', join(sparkHome, 'jars', IVY), '-warn'];
  const inputs = ['-settings', 'settings.xml', '-ivy', 'ivy.xml', '-cache', join(scratch, 'ivy')];
  const { ok, output } = await run({
    argv: [...ivy, ...inputs, '-retrieve', join(target, '[artifact]-[revision].[ext]')],
    cwd: scratch,
  });
  if (ok) return;
  throw new Error(
    `Could not fetch Spark's extra jars. Check the network, or set WEIR_MAVEN_REPOSITORY to a Maven mirror.\n${tail(output)}`,
  );
}

function findRepository(): string | undefined {
  if (process.env.WEIR_MAVEN_REPOSITORY) return process.env.WEIR_MAVEN_REPOSITORY;
  const settings = join(homedir(), '.m2', 'settings.xml');
  return existsSync(settings) ? mirrorOfCentral(readFileSync(settings, 'utf8')) : undefined;
}

/** Follows Maven: a mirror of central alone beats the first pattern that covers it. */
export function mirrorOfCentral(settings: string): string | undefined {
  const mirrors: { of: string[]; url?: string }[] = [];
  let texts: Record<string, string> = {};
  let text = '';
  const parser = sax.parser(true, { trim: true });
  // The file is Maven's, so a flaw in it must not stop Weir.
  parser.onerror = () => parser.resume();
  parser.onopentag = ({ name }) => {
    if (name === 'mirror') texts = {};
    text = '';
  };
  parser.ontext = (next) => {
    text += next;
  };
  parser.onclosetag = (name) => {
    texts[name] ??= text;
    if (name === 'mirror') mirrors.push({ of: texts.mirrorOf?.split(/\s*,\s*/) ?? [], url: texts.url });
  };
  parser.write(settings);
  const covers = (of: string[]) =>
    !of.includes('!central') && ['central', '*', 'external:*'].some((pattern) => of.includes(pattern));
  return (mirrors.find(({ of }) => of.join() === 'central') ?? mirrors.find(({ of }) => covers(of)))?.url;
}
