import { dirname, resolve } from 'node:path';
import { type Document, isMap, isScalar, parseDocument } from 'yaml';
import type { z } from 'zod';
import type { ParsedDocument } from '../../formats/document.js';
import { type Problem, problemLine } from '../../model/errors.js';
import { parseInput } from '../../model/parse-input.js';
import { isUri } from '../../model/paths.js';
import { NUMBER } from '../jinja/values.js';

/** Plain values have lost the order of keys such as `2024`, and hold a number such as `1.50` as text. */
const trees = new WeakMap<ParsedDocument, Document>();

/** A place in one of a dischema's files. All parts share a list of problems, so that one reading names them all. */
export class Part {
  constructor(
    private readonly document: ParsedDocument,
    readonly problems: Set<string>,
    private readonly path: Problem['path'] = [],
  ) {}

  at(...keys: PropertyKey[]): Part {
    return new Part(this.document, this.problems, [...this.path, ...keys]);
  }

  get place(): string {
    return problemLine({ path: this.path, message: '' }, `${this.document.file}:${this.document.lineOf(this.path)}`);
  }

  private get node(): unknown {
    const tree = trees.get(this.document) ?? parseDocument(this.document.text);
    trees.set(this.document, tree);
    return tree.getIn(this.path, true);
  }

  /** The keys of the value at this place, in the order of the file. */
  keys(value: object): string[] {
    const { node } = this;
    const order = isMap(node) ? node.items.map(({ key }) => String(key)) : [];
    return Object.keys(value).sort((a, b) => order.indexOf(a) - order.indexOf(b));
  }

  /** The value at this place, in which all numbers of the file are numbers to a template. */
  numbers<Value>(value: Value): Value {
    if (typeof value === 'string') {
      const { node } = this;
      return isScalar(node) && typeof node.value === 'number' ? ({ [NUMBER]: value } as Value) : value;
    }
    if (typeof value !== 'object' || value === null) return value;
    const all = Object.entries(value).map(([key, item]) => [key, this.at(key).numbers(item)]);
    return (Array.isArray(value) ? all.map(([, item]) => item) : Object.fromEntries(all)) as Value;
  }

  /** A file that this one names. */
  resolve(name: string): string {
    return isUri(name) ? name : resolve(dirname(this.document.file), name);
  }

  refuse(message: string): undefined {
    this.problems.add(`${this.place}: ${message}`);
  }

  /** DVE's files write `null` for a key that is not set. */
  read<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> | undefined {
    const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
    const checked = parseInput(
      schema,
      isRecord ? Object.fromEntries(Object.entries(value).filter(([, each]) => each !== null)) : value,
    );
    if (!checked.problems) return checked.value;
    for (const { path, message } of checked.problems) this.at(...path).refuse(message);
    return undefined;
  }
}
