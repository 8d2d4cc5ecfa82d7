// Builds dist/cjs, for projects that use `require` on a Node that cannot load ES modules that way.
import { appendFile, cp, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build, type Plugin } from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const DIST = join(ROOT, 'dist');
const ENTRIES = ['workers/index.js', 'scripts/testing.js', 'workflows/index.js', 'workflows/api.js'];

const readManifest = async (folder: string) => JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));

async function isRequirable(name: string): Promise<boolean> {
  const { type, exports } = await readManifest(join(ROOT, 'node_modules', name));
  return type !== 'module' || JSON.stringify(exports ?? '').includes('"require"');
}

/** Bundles a module, and adds the licences of the packages that went into it. */
async function bundle(entry: string, outfile: string, options: BuildOptions = {}): Promise<void> {
  const common = { bundle: true, format: 'cjs', platform: 'node', target: 'node20.3', absWorkingDir: ROOT } as const;
  const { metafile } = await build({
    ...common,
    ...options,
    entryPoints: [entry],
    outfile,
    metafile: true,
    allowOverwrite: true,
  });
  const packages = new Set(
    Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  for (const folder of [...packages].map((path) => join(ROOT, path))) {
    const file = (await readdir(folder)).find((name) => /^licen[cs]e/i.test(name));
    const { name, license } = await readManifest(folder);
    const text = file ? await readFile(join(folder, file), 'utf8') : license;
    await appendFile(outfile, `\n/* ${name}\n${text.replaceAll('*/', '* /')} */\n`);
  }
}

/** Modules find the files beside them from where they are as ES modules. */
const keepPlaces = (outfile: string): Plugin => ({
  name: 'keep-places',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.js$/ }, async ({ path }) => {
      const url = `require('node:url').pathToFileURL(require('node:path').join(__dirname, ${JSON.stringify(relative(dirname(outfile), path))})).href`;
      return path.startsWith(DIST)
        ? { contents: (await readFile(path, 'utf8')).replaceAll('import.meta.url', url) }
        : undefined;
    }),
});

await bundle('@temporalio/envconfig', join(DIST, 'workers/envconfig.cjs'));

const { dependencies, peerDependencies } = await readManifest(ROOT);
const external: string[] = [];
for (const name of Object.keys({ ...dependencies, ...peerDependencies }))
  if (await isRequirable(name)) external.push(name);
for (const entry of ENTRIES) {
  const outfile = join(DIST, 'cjs', entry);
  await bundle(join(DIST, entry), outfile, { external, plugins: [keepPlaces(outfile)] });
}
for (const path of await readdir(DIST, { recursive: true }))
  if (/\.d\.c?ts$/.test(path) && !/^(cjs|test)\b/.test(path)) await cp(join(DIST, path), join(DIST, 'cjs', path));
await writeFile(join(DIST, 'cjs/package.json'), '{ "type": "commonjs" }\n');
