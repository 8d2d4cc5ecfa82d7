import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from './files.js';

const page = (name) => [name, readFileSync(join(PROJECT, name), 'utf8')];
const pagesIn = (folder, options) =>
  readdirSync(join(PROJECT, folder), options).flatMap((name) => (name.endsWith('.md') ? join(folder, name) : []));

/** Each a name and a text. */
export const PAGES = [...pagesIn('.'), ...pagesIn('docs', { recursive: true })].sort().map(page);

export const EXAMPLES_PAGE = page('examples/README.md');

/** Each a folder and the part of the examples' page that tells of it. */
export const EXAMPLES = EXAMPLES_PAGE[1]
  .split(/^## /m)
  .slice(1)
  .map((part) => [part.split('\n')[0], part]);

const NAME = String.raw`([\w./=-]+\.\w+)`;

/**
 * A page's fenced blocks. One is a `file` if its first comment is a name, or if the prose before it ends with one and a
 * colon. A block of text straight after commands is their `output`.
 */
export function blocksOf(text) {
  const blocks = [];
  let end = 0;
  for (const { 0: whole, 1: indent, 2: language, 3: body, index } of text.matchAll(/^( *)```(\w*)\n(.*?)^\1```/gms)) {
    const prose = text.slice(end, index).trim();
    const code = body.replace(new RegExp(`^${indent}`, 'gm'), '');
    end = index + whole.length;
    if (language === 'text' && !prose && blocks.at(-1)?.language === 'sh') blocks.at(-1).output = code;
    else if (/^(sh|console)$/.test(language)) blocks.push({ language, code });
    else {
      const [, file] = new RegExp(`^(?:#|//) ${NAME}\n`).exec(code) ?? new RegExp(`\`${NAME}\`:$`).exec(prose) ?? [];
      blocks.push({ language, code, file });
    }
  }
  return blocks;
}

export const blocksIn = (text, language) => blocksOf(text).filter((block) => block.language === language);

/** The first of the shown lines that the output lacks in its turn. `…` stands for any text. */
export function firstMissing(shown, output) {
  const lines = output.split('\n').map((line) => line.trimEnd());
  for (const line of shown.split('\n').filter((line) => line.trim() && line.trim() !== '…')) {
    const parts = line.split(/… */).map((part) => part.replace(/[^\w ]/g, '\\$&'));
    const at = lines.findIndex((each) => new RegExp(`^${parts.join('.*')}$`).test(each));
    if (at < 0) return line;
    lines.splice(0, at + 1);
  }
  return undefined;
}
