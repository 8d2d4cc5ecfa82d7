import { resetRequest } from '../../model/request/reset.js';
import { maintainKeys, undoRequest } from '../../model/request/upkeep.js';
import { FILE_SCHEMAS, jsonSchemaOf } from '../../scripts/json-schema.js';
import { OPENING, SECTIONS } from './keys-sections.js';

/** The part of JSON Schema that ours use. */
interface Node {
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  default?: unknown;
  description?: string;
  minimum?: number;
  maximum?: number;
  properties?: Record<string, Node>;
  required?: string[];
  additionalProperties?: Node | false;
  items?: Node;
  allOf?: Node[];
  anyOf?: Node[];
  oneOf?: Node[];
  $ref?: string;
  definitions?: Record<string, Node>;
}

const ROOTS: Record<string, Node> = Object.fromEntries(
  Object.entries({ ...FILE_SCHEMAS, reset: resetRequest, undo: undoRequest, maintain: maintainKeys }).map(
    ([name, schema]) => [name, jsonSchemaOf(schema, name)],
  ),
);

/** The ways to write a value. A definition that is no object is zod's endless one of any JSON. */
function formsOf(node: Node, root: Node): Node[] {
  const defined = node.$ref && root.definitions?.[node.$ref.replace('#/definitions/', '')];
  if (defined) return [defined.properties ? defined : {}];
  const inner = node.anyOf ?? node.oneOf ?? node.allOf;
  if (inner) return inner.flatMap((each) => formsOf(each, root));
  return Array.isArray(node.type) ? node.type.map((type) => ({ type })) : [node];
}

const keysOf = (form: Node) => Object.entries(form.properties ?? {});

/** An object with a single key is shown where it is used, unless that key picks one of several forms. */
const needsTable = (form: Node): boolean => keysOf(form).length > 1 || keysOf(form).some(([, node]) => node.enum);

/** Those that a value can be, or be a list or a map of. */
const objectsOf = (node: Node, root: Node): Node[] =>
  formsOf(node, root).flatMap((form) => {
    const inner = form.items ?? form.additionalProperties;
    return form.properties ? form : inner ? objectsOf(inner, root) : [];
  });

/** JSON Schema repeats a shared object wherever it is used, so that is known by its words. */
const identify = (form: Node): string => keysOf(form).reduce((id, [key, node]) => id + key + node.description, '');

const TABLES = SECTIONS.map(([title, path, introduction]) => {
  const [name = '', ...keys] = path.split('.');
  const root = ROOTS[name] ?? {};
  const forms = keys.reduce(
    (outer, key) => outer.flatMap((form) => objectsOf(form.properties?.[key] ?? {}, root)),
    [root],
  );
  return { title, introduction, root, forms: forms.filter((form) => form === root || needsTable(form)) };
});

function linkTo(objects: Node[]): string {
  const table = TABLES.find(({ forms }) => objects.every((each) => forms.map(identify).includes(identify(each))));
  if (!table) throw new Error(`SECTIONS lacks the object with the keys ${Object.keys(objects[0]?.properties ?? {})}.`);
  return `[${table.title}](#${table.title.toLowerCase().replaceAll('.', '').replaceAll(' ', '-')})`;
}

const code = (value: unknown): string => `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;

const NOUNS: Record<string, string> = { string: 'text', number: 'number', boolean: '`true`, `false`', null: '`null`' };

function typeOf(node: Node, root: Node): string {
  const forms = formsOf(node, root);
  const nested = (inner: Node): string => typeOf(inner, root).replace(/.*, .*/, '($&)');
  const words = forms.map((form) => {
    const { type, minimum, maximum = Infinity } = form;
    if (needsTable(form)) return linkTo(forms.filter(needsTable));
    if (form.properties) return code(`{ ${Object.keys(form.properties)}: … }`);
    if (form.enum || 'const' in form) return (form.enum ?? [form.const]).map(code).join(', ');
    if (form.items) return `list of ${nested(form.items)}`;
    if (form.additionalProperties) return `map of ${nested(form.additionalProperties)}`;
    if (type === 'integer') return maximum < 2 ** 31 - 1 ? `${minimum} to ${maximum}` : 'whole number';
    return NOUNS[String(type)] ?? 'any value';
  });
  return [...new Set(words)].join(', ');
}

/** A default that the schema does not hold ends the description, as "Default: …." */
function rowsOf({ forms, root }: { forms: Node[]; root: Node }): [row: string, key: string][] {
  const rows = forms.flatMap((form) =>
    keysOf(form).map(([key, node]): [string, string] => {
      const [text, stated] = (node.description ?? '').split(/ Default: (.*)\.$/);
      const held = /^(undefined|\{\}|\[\])$/.test(`${JSON.stringify(node.default)}`) ? '' : code(node.default);
      const fallback = form.required?.includes(key) ? 'required' : (stated ?? held);
      return [`| ${code(key)} | ${typeOf(node, root)} | ${fallback} | ${text} |`, key];
    }),
  );
  const isRequired = ([, key]: [string, string]): number =>
    Number(forms.length === 1 && !!forms[0]?.required?.includes(key));
  return rows
    .filter(([row], at) => rows.findLastIndex(([other]) => other === row) === at)
    .sort((a, b) => isRequired(b) - isRequired(a));
}

/** Breaks no line within backticks. */
const wrapped = (text: string): string =>
  text.replace(/(.{1,120})(?: (?=[^`]*(?:`[^`]*`[^`]*)*$)|$)/g, '$1\n').trimEnd();

/** The text of docs/reference/keys.md. */
export function keysPage(): string {
  const ofLoad = new Map(TABLES.map(rowsOf)[0]);
  const sections = TABLES.flatMap((table, at) => {
    const rows = rowsOf(table);
    const own = rows.filter(([row]) => at === 0 || !ofLoad.has(row));
    const shared = rows.filter((row) => !own.includes(row)).map(([, key]) => code(key));
    return [
      `## ${table.title}`,
      wrapped(table.introduction),
      own.length &&
        ['| Key | Values | Default | Description |', '| --- | --- | --- | --- |', ...own.map(([row]) => row)].join(
          '\n',
        ),
      shared.length && wrapped(`It takes these keys of a [load](#load): ${shared.join(', ')}.`),
    ].filter(Boolean);
  });
  return `${[OPENING, ...sections].join('\n\n')}\n`;
}
