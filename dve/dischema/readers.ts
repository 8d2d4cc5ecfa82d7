import { z } from 'zod';
import type { CsvReader, Reader } from '../model/dischema.js';

const yes = z.boolean().default(true);
const no = z.boolean().default(false);
const character = (otherwise: string) => z.string().max(1, 'must be one character').default(otherwise);
const separator = z.string().min(1).default(',');
const nullValues = z.array(z.string()).default(['NULL', 'null', '']);

function isKnown(name: string): boolean {
  try {
    return /^utf-?(8|16)/i.test(name) || Boolean(new TextDecoder(name));
  } catch {
    return false;
  }
}

const encoding = z
  .string()
  .transform((name) => name.replaceAll('_', '-').replace(/^latin-1$/i, 'latin1'))
  .refine(isKnown, 'is not an encoding that Weir knows')
  .optional();

const csv = (code = 'ExpectedVsActualFieldMismatch', message = 'The submitted header is missing fields') => ({
  encoding,
  header: yes,
  null_empty_strings: no,
  field_check: no,
  field_check_error_code: z.string().default(code),
  field_check_error_message: z.string().default(message),
});

const common = (given: z.output<z.ZodObject<ReturnType<typeof csv>>>) => ({
  format: 'csv' as const,
  encoding: given.encoding,
  header: given.header,
  trims: given.null_empty_strings,
  nullValues: [''],
  checksHeader: given.field_check,
  mismatch: { code: given.field_check_error_code, message: given.field_check_error_message },
});

const dialect = { delimiter: separator, quote_char: character('"'), escape_char: character('\\') };

const dialectOf = ({ delimiter, quote_char, escape_char }: z.output<z.ZodObject<typeof dialect>>) => ({
  sep: delimiter,
  quote: quote_char,
  escape: escape_char || quote_char,
});

const duck = (match: CsvReader['match'], repeats = false) =>
  z
    .object({
      ...csv(),
      delim: separator,
      quotechar: character('"'),
      non_unique_header_error_code: z.string().default('NonUniqueHeader'),
      non_unique_header_error_message: z.string().optional(),
    })
    .transform((given): Reader => {
      const { non_unique_header_error_code: code, non_unique_header_error_message: message, quotechar: quote } = given;
      const notUnique = repeats ? { code, message } : undefined;
      return { ...common(given), sep: given.delim, quote, escape: quote, match, isStrict: true, notUnique };
    });

const xml = (hasLimit: boolean) =>
  z
    .object({
      encoding,
      record_tag: z.string().min(1),
      root_tag: z.string().optional(),
      n_records_to_read: z.int().min(0).optional(),
      trim_cells: yes,
      sanitise_multiline: yes,
      null_values: nullValues,
      xsd_location: z.string().optional(),
      xsd_error_code: z.string().default('XsdValidation'),
      xsd_error_message: z.string().default('The file does not match its XML schema'),
    })
    .transform(
      ({ xsd_location: path, xsd_error_code: code, xsd_error_message: message, ...given }): Reader => ({
        format: 'xml',
        encoding: given.encoding,
        recordTag: given.record_tag,
        rootTag: given.root_tag,
        limit: (hasLimit && given.n_records_to_read) || undefined,
        trims: given.trim_cells,
        joinsLines: given.sanitise_multiline,
        nullValues: given.null_values,
        xsd: path ? { path, code, message } : undefined,
      }),
    );

/** Each reader's `kwargs`, of which unknown ones are ignored. */
export const READERS: Record<string, z.ZodType<Reader>> = {
  SparkCSVReader: z
    .object({ ...csv(), ...dialect })
    .transform((given): Reader => ({ ...common(given), ...dialectOf(given), match: 'position', isStrict: false })),
  CSVFileReader: z
    .object({
      ...csv('CSVFieldMismatch', 'The submitted header is invalid'),
      ...dialect,
      trim_cells: yes,
      null_values: nullValues,
    })
    .transform(
      (given): Reader => ({
        ...common(given),
        ...dialectOf(given),
        match: 'anyCase',
        isStrict: !given.header,
        trims: given.trim_cells,
        nullValues: given.null_values,
      }),
    ),
  DuckDBCSVReader: duck('position'),
  PolarsToDuckDBCSVReader: duck('name'),
  DuckDBCSVRepeatingHeaderReader: duck('name', true),
  SparkJSONReader: z
    .object({ encoding, multi_line: yes })
    .transform(({ encoding, multi_line: multiLine }): Reader => ({ format: 'json', encoding, multiLine })),
  DuckDBJSONReader: z
    .object({ json_format: z.string().default('array') })
    .transform(({ json_format: form }): Reader => ({ format: 'json', multiLine: form === 'array' })),
  BasicXMLFileReader: xml(true),
  XMLStreamReader: xml(true),
  SparkXMLStreamReader: xml(true),
  DuckDBXMLStreamReader: xml(true),
  SparkXMLReader: xml(false),
};
