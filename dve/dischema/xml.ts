import sax from 'sax';
import type { DeclaredField, DeclaredType, XmlReader } from '../model/dischema.js';

type Item = string | null | Item[] | { [name: string]: Item };

/** An open element that a record declares. */
interface Frame {
  shape: DeclaredType;
  text: string;
  members: Record<string, Item>;
}

export interface Wanted {
  reader: XmlReader;
  members: DeclaredField[];
  /** Takes each record, as JSON. */
  emit(record: string): void;
}

const localName = (name: string): string => name.replace(/^.*[:}]/, '');

function cleaned(given: string, { trims, joinsLines, nullValues }: XmlReader): string | null {
  const trimmed = trims ? given.trim() : given;
  const text = joinsLines ? trimmed.replace(/\s+/g, (space) => (space.includes('\n') ? ' ' : space)) : trimmed;
  return given === '' || nullValues.includes(text) ? null : text;
}

function collector({ reader, members, emit }: Wanted) {
  const recordTag = localName(reader.recordTag);
  const rootTag = reader.rootTag && localName(reader.rootTag);
  const frames: (Frame | undefined)[] = [];
  let roots = rootTag ? 0 : 1;
  let left = reader.limit ?? Number.POSITIVE_INFINITY;
  const frame = (shape: DeclaredType): Frame => ({ shape, text: '', members: Object.create(null) });
  return {
    open(name: string): void {
      if (frames.length === 0) {
        if (name === rootTag) roots++;
        if (name === recordTag && roots > 0 && left > 0) frames.push(frame({ kind: 'struct', members }));
        return;
      }
      const outer = frames.at(-1)?.shape;
      const own = outer?.kind === 'array' ? outer.items : outer;
      const member = own?.kind === 'struct' ? own.members.find((each) => each.name === name) : undefined;
      frames.push(member && frame(member.shape));
    },
    text(text: string): void {
      const top = frames.at(-1);
      if (top && top.shape.kind !== 'struct') top.text += text;
    },
    close(name: string): void {
      const done = frames.pop();
      if (frames.length === 0 && name === rootTag) roots--;
      if (!done) return;
      const parent = frames.at(-1);
      const own = done.shape.kind === 'array' ? done.shape.items : done.shape;
      const value = own.kind === 'struct' ? done.members : cleaned(done.text, reader);
      if (!parent) {
        left--;
        emit(JSON.stringify(value));
      } else if (done.shape.kind === 'array') {
        parent.members[name] ??= [];
        (parent.members[name] as Item[]).push(value);
      } else parent.members[name] = value;
    },
  };
}

/**
 * One pass both proves a document well-formed and cuts out the records of every entity. It throws a `SyntaxError`.
 * No entity but XML's own five is expanded, so a document cannot read a file or grow.
 */
export function xmlCutter(all: Wanted[]): { write(text: string): void; close(): void } {
  const collectors = all.map(collector);
  const parser = sax.parser(true, { strictEntities: true } as sax.SAXOptions);
  let depth = 0;
  let documents = 0;
  const refuse = (cause: string): never => {
    throw new SyntaxError(`${cause.split('\n')[0]?.replace(/\.$/, '')} at line ${parser.line + 1}`);
  };
  parser.onerror = ({ message }) => refuse(message);
  parser.onopentag = ({ name }) => {
    if (depth++ === 0 && documents++ > 0) refuse('A second root element');
    for (const each of collectors) each.open(localName(name));
  };
  parser.onclosetag = (name) => {
    depth--;
    for (const each of collectors) each.close(localName(name));
  };
  parser.ontext = (text) => {
    for (const each of collectors) each.text(text);
  };
  parser.oncdata = parser.ontext;
  return {
    write: (text) => void parser.write(text),
    close() {
      if (documents === 0) refuse('No root element');
      parser.close();
    },
  };
}
