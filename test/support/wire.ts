import { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire';

/** A protobuf message's fields, read without a schema. `raw` is the whole field, so that it can be passed on as it came. */
export function fieldsOf(message = Buffer.alloc(0)) {
  const [reader, fields] = [new BinaryReader(message), []];
  while (reader.pos < reader.len) {
    const start = reader.pos;
    const [number, type] = reader.tag();
    const value = Buffer.from(type === WireType.LengthDelimited ? reader.bytes() : reader.skip(type, number));
    fields.push({ number, value, raw: message.subarray(start, reader.pos) });
  }
  return fields;
}

export const valuesAt = (message, wanted) =>
  fieldsOf(message).flatMap(({ number, value }) => (number === wanted ? [value] : []));

export const textAt = (message, number) => valuesAt(message, number)[0]?.toString();

/** A field that holds a text, or a message made of these fields. */
export const field = (number, ...parts) =>
  Buffer.from(
    new BinaryWriter()
      .tag(number, WireType.LengthDelimited)
      .bytes(Buffer.concat(parts.map((part) => Buffer.from(part))))
      .finish(),
  );

/** The message with each field of that number replaced by `change(value)`, or left out where that is undefined. */
export const withFields = (message, wanted, change) =>
  Buffer.concat(
    fieldsOf(message).flatMap(({ number, value, raw }) => {
      if (number !== wanted) return [raw];
      const changed = change(value);
      return changed === undefined ? [] : [field(number, changed)];
    }),
  );

/** gRPC puts a flag and a length before each message. */
export const FRAME_HEADER = 5;

export function framed(message) {
  const header = Buffer.alloc(FRAME_HEADER);
  header.writeUInt32BE(message.length, 1);
  return Buffer.concat([header, message]);
}

/** Takes a gRPC stream piece by piece, and returns the messages that each piece completes. */
export function unframer() {
  let rest = Buffer.alloc(0);
  return (bytes) => {
    const messages = [];
    rest = Buffer.concat([rest, bytes]);
    while (rest.length >= FRAME_HEADER && rest.length >= FRAME_HEADER + rest.readUInt32BE(1)) {
      const end = FRAME_HEADER + rest.readUInt32BE(1);
      messages.push(rest.subarray(FRAME_HEADER, end));
      rest = rest.subarray(end);
    }
    return messages;
  };
}
