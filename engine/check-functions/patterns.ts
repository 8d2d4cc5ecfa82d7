import { literal, raw, type Sql, sql } from '../../spark/sql.js';

/** Addresses and identifiers, as Java's regular expressions for a whole value. */

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = String.raw`${OCTET}(?:\.${OCTET}){3}`;

/** RFC 3986, section 3.2.2: so many groups before `::` allow so many after it. */
const GROUP = '[0-9A-Fa-f]{1,4}';
const TAIL = `(?:${GROUP}:${GROUP}|${IPV4})`;
const AFTER = [...[5, 4, 3, 2, 1, 0].map((n) => `(?:${GROUP}:){${n}}${TAIL}`), GROUP, ''];
const SHORTENED = AFTER.map(
  (after, before) => `${before ? `(?:(?:${GROUP}:){0,${before - 1}}${GROUP})?` : ''}::${after}`,
);

const ATOM = "[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+";
const LOCAL = String.raw`${ATOM}(?:\.${ATOM})*|"(?:[!#-\[\]-~]|\\[ -~])*"`;
const DOMAIN = String.raw`(?:[A-Za-z0-9](?:[A-Za-z0-9-]{0,61}[A-Za-z0-9])?\.)+[A-Za-z]{2,63}|\[(?:${IPV4}|IPv6:[0-9A-Fa-f:]+)\]`;

export const PATTERNS = {
  ipv4: IPV4,
  ipv6: `(?:(?:${GROUP}:){6}${TAIL}|${SHORTENED.join('|')})(?:%[^%/\\s]+)?`,
  email: String.raw`(?=.{1,254}\z)(?=[^@]{1,64}@)(?:${LOCAL})@(?:${DOMAIN})`,
  uuid: String.raw`\p{XDigit}{8}(?:-\p{XDigit}{4}){3}-\p{XDigit}{12}`,
  strictUuid: String.raw`\p{XDigit}{8}-\p{XDigit}{4}-[1-8]\p{XDigit}{3}-[89abAB]\p{XDigit}{3}-\p{XDigit}{12}`,
  US: String.raw`(?!000|666|9)\d{3}([- ]?)(?!00)\d\d\1(?!0000)\d{4}`,
  GB: String.raw`(?!BG|GB|KN|NK|NT|TN|ZZ)[A-CEGHJ-PR-TW-Z][A-CEGHJ-NPR-TW-Z](?: ?\d\d){3} ?[A-D]`,
  IN: String.raw`[A-Z]{3}[ABCFGHJLPT][A-Z]\d{4}[A-Z]`,
};

export const matches = (text: Sql, pattern: keyof typeof PATTERNS): Sql =>
  sql`${text} RLIKE ${literal(String.raw`\A(?:${PATTERNS[pattern]})\z`)}`;

const hexOfIpv4 = (address: Sql): Sql =>
  sql`array_join(transform(split(${address}, '[.]'), octet -> lpad(hex(try_cast(octet AS int)), 2, '0')), '')`;

/** The 32 digits of an address, with zeros in place of `::`. */
function hexOfIpv6(address: Sql): Sql {
  const side = (part: number): Sql =>
    sql`array_join(transform(array_remove(split(split_part(split_part(${address}, '%', 1), '::', ${literal(part)}), ':'), ''), part -> IF(contains(part, '.'), ${hexOfIpv4(raw('part'))}, lpad(part, 4, '0'))), '')`;
  return sql`upper(concat(rpad(${side(1)}, 32 - length(${side(2)}), '0'), ${side(2)}))`;
}

export function isInBlock(text: Sql, version: 'ipv4' | 'ipv6', block: string): Sql {
  const [base = '', bits = ''] = block.split('/');
  const digits = Math.floor(Number(bits) / 4);
  const rest = Number(bits) % 4;
  const hexOf = version === 'ipv4' ? hexOfIpv4 : hexOfIpv6;
  const network = (hex: Sql): Sql =>
    rest
      ? sql`concat(left(${hex}, ${literal(digits)}), shiftright(instr('123456789ABCDEF', substring(${hex}, ${literal(digits + 1)}, 1)), ${literal(4 - rest)}))`
      : sql`left(${hex}, ${literal(digits)})`;
  return sql`(${matches(text, version)} AND ${network(hexOf(text))} = ${network(hexOf(literal(base)))})`;
}
