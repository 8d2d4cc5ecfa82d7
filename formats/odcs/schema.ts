import { z } from 'zod';
import { FAMILIES } from '../../model/contract/contract.js';
import { optional } from '../reading.js';

/** The keys of ODCS that bear on enforcement, in every variant that Weir accepts. The rest pass unread. */

export const scalar = z
  .union([z.string(), z.number(), z.boolean()], {
    error: ({ input }) => (input === undefined ? 'is missing' : 'must be text or a number'),
  })
  .transform(String);
export const name = scalar.pipe(z.string().regex(/\S/, 'must not be empty'));
const whole = scalar.pipe(z.string().regex(/^-?\d+(\.0*)?$/, 'must be a whole number')).transform(Number);
const size = whole.pipe(z.number().min(0));
const values = z.array(scalar.nullable()).transform((given) => given.filter((value) => value !== null));
/** A variable's value is text. */
const flag = z.preprocess((given) => (given === 'true' || given === 'false' ? given === 'true' : given), z.boolean());
const oneOrMore = z.union([name.transform((one) => [one]), z.array(name).min(1)], 'must be a name or a list of names');

const customProperties = optional(
  z.array(z.looseObject({ property: optional(scalar), value: z.unknown().optional() })),
);

const operand = optional(z.union([scalar, values], 'must be a value or a list of values'));

export const operators = {
  mustBe: operand,
  mustNotBe: operand,
  mustBeGreaterThan: operand,
  mustBeGreaterOrEqualTo: operand,
  mustBeGreaterThanOrEqualTo: operand,
  mustBeLessThan: operand,
  mustBeLessOrEqualTo: operand,
  mustBeLessThanOrEqualTo: operand,
  mustBeBetween: operand,
  mustNotBeBetween: operand,
};

const metricArguments = z.looseObject({
  validValues: optional(values),
  missingValues: optional(values),
  pattern: optional(scalar),
  properties: optional(z.array(name).min(1)),
});

const quality = z.looseObject({
  id: optional(name),
  name: optional(name),
  type: optional(z.enum(['library', 'sql', 'custom', 'text'])),
  metric: optional(z.string()),
  rule: optional(z.string()),
  severity: optional(z.string()),
  unit: optional(z.string()),
  query: optional(z.string()),
  engine: optional(z.string()),
  validValues: optional(values),
  arguments: optional(metricArguments),
  ...operators,
});

const exclusiveBound = optional(z.union([z.boolean(), scalar]));

const enumValues = z
  .array(z.union([scalar.nullable(), z.looseObject({ value: scalar.nullable() }).transform(({ value }) => value)]))
  .min(1)
  .pipe(values as z.ZodType<string[], (string | null)[]>);

const typeOptions = z.looseObject({
  minimum: optional(scalar),
  maximum: optional(scalar),
  exclusiveMinimum: exclusiveBound,
  exclusiveMaximum: exclusiveBound,
  multipleOf: optional(scalar),
  minLength: optional(size),
  maxLength: optional(size),
  pattern: optional(scalar),
  format: optional(z.string()),
  timezone: optional(flag),
  defaultTimezone: optional(z.string()),
  minItems: optional(size),
  maxItems: optional(size),
  uniqueItems: optional(flag),
  minProperties: optional(size),
  maxProperties: optional(size),
  required: optional(z.array(name)),
  enum: optional(enumValues),
  precision: optional(size),
  scale: optional(size),
  dimensions: optional(size),
  elementType: optional(z.string()),
  normalized: optional(flag),
});

const relationship = z.looseObject({
  id: optional(name),
  type: optional(z.literal('foreignKey')),
  from: optional(oneOrMore),
  to: oneOrMore,
});

const element = {
  id: optional(name),
  physicalName: optional(name),
  quality: optional(z.array(quality)),
  relationships: optional(z.array(relationship)),
};

const flatProperty = z.looseObject({
  ...element,
  logicalType: optional(
    z.preprocess((given) => (typeof given === 'string' ? given.toLowerCase() : given), z.enum([...FAMILIES, 'vector'])),
  ),
  physicalType: optional(z.string()),
  logicalTypeOptions: optional(typeOptions),
  required: optional(flag),
  unique: optional(flag),
  primaryKey: optional(flag),
  primaryKeyPosition: optional(whole),
  partitioned: optional(flag),
  partitionKeyPosition: optional(whole),
  classification: optional(z.string()),
  enum: optional(enumValues),
  customProperties,
});

export type Item = Partial<z.output<typeof flatProperty>> & {
  properties?: Property[];
  items?: Item;
  map?: { key?: Item; value?: Item };
};
export type Property = Item & { name: string };
export type Quality = z.output<typeof quality>;
export type Relationship = z.output<typeof relationship>;

const item = z.lazy((): z.ZodType<Item | undefined> => optional(flatProperty.extend(nested)));
const nested = {
  properties: z.lazy((): z.ZodType<Property[] | undefined> => optional(z.array(property))),
  items: item,
  map: optional(z.strictObject({ key: item, value: item })),
};
const property = flatProperty.extend({ ...nested, name });

const objectName = z.looseObject({ name, id: element.id, physicalName: element.physicalName });

export const schemaObject = z.looseObject({
  ...element,
  name,
  properties: nested.properties,
  /** dc43's way. */
  primaryKey: optional(oneOrMore),
});
export type SchemaObject = z.output<typeof schemaObject>;

export const serviceLevels = optional(
  z.array(
    z.looseObject({
      id: optional(name),
      property: name,
      value: optional(scalar),
      unit: optional(z.string()),
      element: optional(name),
    }),
  ),
);
export type ServiceLevel = NonNullable<z.output<typeof serviceLevels>>[number];

const SERVER_TEXTS = [
  'path',
  'location',
  'format',
  'delimiter',
  'encoding',
  'host',
  'port',
  'serviceName',
  'catalog',
  'database',
  'schema',
  'dataset',
  'namespace',
  'project',
] as const;

const serverText = optional(scalar);

const serverName = z.looseObject({ server: optional(name), environment: optional(scalar) });

export const server = serverName.extend({
  type: optional(z.string()),
  ...(Object.fromEntries(SERVER_TEXTS.map((key) => [key, serverText])) as Record<
    (typeof SERVER_TEXTS)[number],
    typeof serverText
  >),
  customProperties,
});
export type OdcsServer = z.output<typeof server>;

const sparkOptions = optional(z.record(z.string(), scalar));

export const versioning = z.looseObject({
  includePriorVersions: optional(flag),
  subfolder: optional(name),
  filePattern: optional(name),
  readOptions: sparkOptions,
  writeOptions: sparkOptions,
});

export const identity = z.looseObject({
  kind: z.literal('DataContract'),
  id: name,
  version: name,
  status: optional(scalar),
});

/** Objects and servers are only named here, since those that a request does not use may have variables that it lacks. */
export const outline = identity.extend({
  apiVersion: scalar.pipe(z.string().regex(/^v?3\./, 'must be a version of ODCS 3, such as v3.1.0')),
  schema: optional(z.array(objectName)),
  servers: optional(z.array(serverName)),
  slaDefaultElement: optional(name),
});
export type Outline = z.output<typeof outline>;

const NOTES = ['description', 'tags', 'authoritativeDefinitions', 'customProperties'];
const ELEMENT_NOTES = [...NOTES, 'businessName', 'synonyms', 'context', 'deprecated'];

/** The keys that a part may have: those that Weir reads, and documentation. */
export interface Keys {
  read: string[];
  notes: string[];
}

export const KEYS = {
  contract: {
    read: [...Object.keys(outline.shape), 'slaProperties'],
    notes: [
      ...NOTES,
      ...['name', 'tenant', 'domain', 'dataProduct', 'context', 'support', 'price', 'team', 'roles'],
      ...['contractCreatedTs', '$schema'],
    ],
  },
  object: {
    read: Object.keys(schemaObject.shape),
    notes: [...ELEMENT_NOTES, 'physicalType', 'logicalType', 'dataGranularityDescription'],
  },
  property: {
    read: Object.keys(property.shape),
    notes: [
      ...ELEMENT_NOTES,
      ...['examples', 'encryptedName', 'criticalDataElement', 'semanticType'],
      ...['transformSourceObjects', 'transformLogic', 'transformDescription'],
    ],
  },
  options: {
    read: Object.keys(typeOptions.shape),
    notes: ['distanceMetric', 'embeddingModel', 'embeddingModelVersion'],
  },
  quality: {
    read: Object.keys(quality.shape),
    notes: [...NOTES, 'dimension', 'businessImpact', 'method', 'scheduler', 'schedule', 'implementation'],
  },
  server: { read: Object.keys(server.shape), notes: [] },
  arguments: { read: Object.keys(metricArguments.shape), notes: [] },
} satisfies Record<string, Keys>;
