import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { create, createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import * as wkt from '@bufbuild/protobuf/wkt';
import { lt } from 'semver';
import { expect, test } from 'vitest';
import { findPython } from '../../scripts/stack/prerequisites.js';
import { chosenRelease } from '../../scripts/stack/releases.js';
import { fetchSpark } from '../../scripts/stack/tools.js';
import { file_connect } from '../../spark/generated/connect_pb.js';
import { query } from '../support/spark.js';

/** Each generated Python module holds its descriptor as its longest bytes literal. */
const EXTRACT = `
import ast, glob, sys
for path in glob.glob(glob.escape(sys.argv[1]) + '/*_pb2.py'):
    literals = [node.value for node in ast.walk(ast.parse(open(path).read())) if isinstance(node, ast.Constant)]
    print(max((value for value in literals if isinstance(value, bytes)), key=len).hex())`;

async function sparksOwn() {
  const { sparkHome } = await fetchSpark(() => {});
  const printed = execFileSync(await findPython(), ['-c', EXTRACT, join(sparkHome, 'sql/connect/proto')], {
    encoding: 'utf8',
  });
  const sparks = printed.match(/\w+/g).map((hex) => fromBinary(wkt.FileDescriptorProtoSchema, Buffer.from(hex, 'hex')));
  const files = [...sparks, ...Object.values(wkt).flatMap((value) => (value.kind === 'file' ? value.proto : []))];
  const ordered = new Set();
  const add = (name) => {
    const file = files.find((file) => file.name === name);
    file.dependency.forEach(add);
    ordered.add(file);
  };
  add('spark/connect/base.proto');
  return createFileRegistry(create(wkt.FileDescriptorSetSchema, { file: [...ordered] }));
}

/** The values that Weir sends only to a Spark that knows them, and the first release that does. */
const SINCE = { PARSE_FORMAT_XML: '4.2.0' };
const isTooNew = (name) => name in SINCE && lt(chosenRelease(), SINCE[name]);

const allOf = (messages) => messages.flatMap((message) => [message, ...allOf(message.nestedMessages)]);
const wire = (field) =>
  field && [field.number, field.fieldKind, field.scalar, field.message?.typeName, field.enum?.typeName];
const signature = (method) => method && [method.methodKind, method.input.typeName, method.output.typeName];

test("every field, value and call of our protocol is the same in the installed Spark's", async () => {
  const theirs = await sparksOwn();
  const messages = allOf(file_connect.messages);
  expect(messages.length).toBeGreaterThan(50);
  for (const { typeName, fields, nestedEnums } of messages) {
    const twin = theirs.getMessage(typeName);
    for (const field of fields)
      expect(wire(field), `${typeName}.${field.name}`).toEqual(
        wire(twin?.fields.find(({ name }) => name === field.name)),
      );
    for (const { typeName, values } of nestedEnums) {
      for (const { name, number } of values)
        expect(theirs.getEnum(typeName).value[number]?.name).toBe(isTooNew(name) ? undefined : name);
    }
  }
  const [service] = file_connect.services;
  for (const method of service.methods)
    expect(signature(method)).toEqual(signature(theirs.getService(service.typeName).method[method.localName]));
});

test.skipIf(process.env.WEIR_TEST_SPARK)('the tests run on the release that was chosen', async () => {
  expect(await query("SELECT split(version(), ' ')[0] AS version")).toEqual([{ version: chosenRelease() }]);
});
