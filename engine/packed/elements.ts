import sax from 'sax';
import { Unreadable } from '../text/layout.js';
import type { Entry } from './zip.js';

/** An XML element, without the prefixes of its names. */
export interface Element {
  name: string;
  attributes: Partial<Record<string, string>>;
  children: Element[];
  text: string;
}

const local = (name: string): string => name.slice(name.indexOf(':') + 1);

/** The elements of those names in a part of a workbook. Nothing else of the part is held in memory. */
export async function* elementsOf(part: Entry | undefined, ...names: string[]): AsyncGenerator<Element> {
  if (!part) return;
  const parser = sax.parser(true, { position: false });
  const open: Element[] = [];
  const whole: Element[] = [];
  parser.onopentag = (tag) => {
    const name = local(tag.name);
    if (open.length === 0 && !names.includes(name)) return;
    const element: Element = { name, attributes: {}, children: [], text: '' };
    for (const key in tag.attributes)
      if (!key.startsWith('xmlns')) element.attributes[local(key)] = String(tag.attributes[key]);
    open.at(-1)?.children.push(element);
    open.push(element);
  };
  parser.ontext = parser.oncdata = (text) => {
    const element = open.at(-1);
    if (element) element.text += text;
  };
  parser.onclosetag = () => {
    const element = open.pop();
    if (element && open.length === 0) whole.push(element);
  };
  parser.onerror = ({ message }) => {
    throw new Unreadable(`is a damaged workbook: ${part.name} is not well-formed (${message.split('\n')[0]}).`);
  };
  const decoder = new TextDecoder();
  for await (const chunk of part.read()) {
    parser.write(decoder.decode(chunk, { stream: true }));
    yield* whole.splice(0);
  }
  parser.close();
}

export const childOf = ({ children }: Element, name: string): Element | undefined =>
  children.find((child) => child.name === name);
