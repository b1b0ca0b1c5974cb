// The parts of Microsoft's TDS 7.4 that the scripted server needs: types, values and tokens, in both directions.

const bytes = (...values: number[]) => Buffer.from(values);
const join = (...parts: Buffer[]) => Buffer.concat(parts);
const wide = (text: string) => Buffer.from(text, 'utf16le');
const shortText = (text: string) => join(bytes(text.length), wide(text));
const longText = (text: string) => join(int(text.length, 2), wide(text));
const token = (kind: number, ...parts: Buffer[]) => join(bytes(kind), int(join(...parts).length, 2), ...parts);

function int(value: number | bigint, size: number): Buffer {
  const hex = BigInt.asUintN(size * 8, BigInt(value)).toString(16);
  return Buffer.from(hex.padStart(size * 2, '0'), 'hex').reverse();
}

const unsigned = (data: Buffer) => BigInt(`0x0${Buffer.from(data).reverse().toString('hex')}`);
/** SQL_Latin1_General_CP1_CI_AS */
const collation = bytes(0x09, 0x04, 0xd0, 0x00, 0x34);
const dayOne = Date.parse('0001-01-01T00:00:00Z');
const day = 86_400_000;

export class Reader {
  at = 0;
  readonly data: Buffer;
  constructor(data: Buffer) {
    this.data = data;
  }
  take(size: number): Buffer {
    this.at += size;
    return this.data.subarray(this.at - size, this.at);
  }
  int(size: number): number {
    return Number(unsigned(this.take(size)));
  }
  text(length: number): string {
    return this.take(length * 2).toString('utf16le');
  }
}

/** Values are text as the server would print it, except numbers of up to 32 bits, floats, bits and bytes. */
interface WireType {
  readonly name: string;
  /** TYPE_INFO */
  readonly info: Buffer;
  /** The size of a value's length; 8 stands for a value in chunks. */
  readonly prefix: 1 | 2 | 8;
  write(value: never): Buffer;
  read(data: Buffer): unknown;
}

const writeDate = (text: string) => int((Date.parse(`${text.slice(0, 10)}T00:00:00Z`) - dayOne) / day, 3);
const readDate = (data: Buffer) => new Date(dayOne + Number(unsigned(data)) * day).toISOString().slice(0, 10);

function writeTime(text: string, scale: number): Buffer {
  const [clock, fraction = ''] = text.split('.');
  const seconds = Date.parse(`1970-01-01T${clock}Z`) / 1000;
  return int(BigInt(seconds + fraction.padEnd(scale, '0')), scale > 4 ? 5 : scale > 2 ? 4 : 3);
}

function readTime(data: Buffer, scale: number): string {
  const digits = String(unsigned(data)).padStart(scale + 1, '0');
  const clock = new Date(Number(digits.slice(0, digits.length - scale)) * 1000).toISOString().slice(11, 19);
  return scale ? `${clock}.${digits.slice(-scale)}` : clock;
}

function scaled(text: string, scale: number): bigint {
  const [whole, fraction = ''] = text.split('.');
  return BigInt(whole + fraction.padEnd(scale, '0'));
}

/** A GUID's first three groups are little-endian. */
function swapped(data: Buffer): Buffer {
  return Buffer.from([3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map((at) => data[at] as number));
}

const notSent = (): never => {
  throw new Error('No client sends this type.');
};

/** The type that a declaration such as `nvarchar(50)` stands for. */
export function wireType(name: string): WireType {
  const [base = '', first = '', second = ''] = name.split(/[(,)] ?/);
  const small = <T>(info: number[], write: (value: T) => Buffer, read: WireType['read']): WireType => {
    return { name, info: bytes(...info), prefix: 1, write, read };
  };
  const sized = (code: number, unit: number, encoding?: BufferEncoding): WireType => ({
    name,
    info: join(bytes(code), int(first === 'max' ? 0xffff : Number(first) * unit, 2), encoding ? collation : bytes()),
    prefix: first === 'max' ? 8 : 2,
    write: (value: string) => Buffer.from(value, encoding),
    read: (data) => (encoding ? data.toString(encoding) : new Uint8Array(data)),
  });
  const scale = Number(second || first);
  const size = { tinyint: 1, smallint: 2, int: 4, bigint: 8 }[base];
  if (size) {
    const read = (data: Buffer) =>
      size === 8 ? String(data.readBigInt64LE()) : size === 1 ? data[0] : data.readIntLE(0, size);
    return small([0x26, size], (value: number) => int(value, size), read);
  }
  switch (base) {
    case 'bit':
      return small(
        [0x68, 1],
        (value: boolean) => bytes(Number(value)),
        (data) => data[0] === 1,
      );
    case 'float':
      return small(
        [0x6d, 8],
        (value: number) => Buffer.from(Float64Array.of(value).buffer),
        (data) => data.readDoubleLE(),
      );
    case 'real':
      return small(
        [0x6d, 4],
        (value: number) => Buffer.from(Float32Array.of(value).buffer),
        (data) => data.readFloatLE(),
      );
    case 'decimal':
      return small(
        [0x6a, 17, Number(first), scale],
        (text: string) => join(bytes(text[0] === '-' ? 0 : 1), int(scaled(text.replace('-', ''), scale), 16)),
        (data) => {
          const digits = String(unsigned(data.subarray(1))).padStart(scale + 1, '0');
          return `${data[0] ? '' : '-'}${digits.slice(0, digits.length - scale)}${scale ? `.${digits.slice(-scale)}` : ''}`;
        },
      );
    case 'money':
      return small([0x6e, 8], (text: string) => join(int(scaled(text, 4) >> 32n, 4), int(scaled(text, 4), 4)), notSent);
    case 'uniqueidentifier':
      return small(
        [0x24, 16],
        (text: string) => swapped(Buffer.from(text.replaceAll('-', ''), 'hex')),
        (data) =>
          swapped(data)
            .toString('hex')
            .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
      );
    case 'date':
      return small([0x28], writeDate, readDate);
    case 'time':
      return small(
        [0x29, scale],
        (text: string) => writeTime(text, scale),
        (data) => readTime(data, scale),
      );
    case 'datetime2':
      return small(
        [0x2a, scale],
        (text: string) => join(writeTime(text.slice(11), scale), writeDate(text)),
        (data) => `${readDate(data.subarray(-3))} ${readTime(data.subarray(0, -3), scale)}`,
      );
    case 'datetimeoffset':
      // Given in UTC, and marked as two hours east.
      return small(
        [0x2b, scale],
        (text: string) => join(writeTime(text.slice(11), scale), writeDate(text), int(120, 2)),
        notSent,
      );
    case 'datetime': {
      const start = Date.UTC(1900, 0, 1);
      return small(
        [0x6f, 8],
        (text: string) => {
          const time = Date.parse(`${text}Z`) - start;
          return join(int(Math.floor(time / day), 4), int(Math.round((time % day) * 0.3), 4));
        },
        (data) => {
          const time = start + data.readInt32LE() * day + Math.round(data.readUInt32LE(4) / 0.3);
          return new Date(time).toISOString().slice(0, 23).replace('T', ' ');
        },
      );
    }
    case 'nvarchar':
      return sized(0xe7, 2, 'utf16le');
    case 'varchar':
      return sized(0xa7, 1, 'latin1');
    case 'varbinary':
      return sized(0xa5, 1);
    case 'geography': {
      const info = join(bytes(0xf0), int(0xffff, 2), ...['shop', 'sys', base].map(shortText), longText('assembly'));
      return { name, info, prefix: 8, write: (value: Uint8Array) => Buffer.from(value), read: notSent };
    }
  }
  throw new Error(`The scripted server has no type ${name}.`);
}

export function readType(reader: Reader): WireType {
  const code = reader.int(1);
  const variable = { 231: 'nvarchar', 167: 'varchar', 165: 'varbinary' }[code];
  if (variable) {
    const size = reader.int(2);
    if (variable !== 'varbinary') reader.take(collation.length);
    return wireType(`${variable}(${size === 0xffff ? 'max' : variable === 'nvarchar' ? size / 2 : size})`);
  }
  if (code === 0x28) return wireType('date');
  const size = reader.int(1);
  if (code === 0x6a) return wireType(`decimal(${reader.int(1)}, ${reader.int(1)})`);
  const integer = { 1: 'tinyint', 2: 'smallint', 4: 'int', 8: 'bigint' }[size];
  const names = {
    38: integer,
    104: 'bit',
    109: size === 4 ? 'real' : 'float',
    36: 'uniqueidentifier',
    111: 'datetime',
    42: `datetime2(${size})`,
  };
  return wireType(names[code as 38] ?? `with the code ${code}`);
}

export function readValue(reader: Reader, { prefix, read }: WireType): unknown {
  const size = reader.int(prefix);
  if (prefix === 1) return size === 0 ? null : read(reader.take(size));
  if (prefix === 2) return size === 0xffff ? null : read(reader.take(size));
  if (reader.data[reader.at - 8] === 0xff && size > 2 ** 63) return null;
  const chunks: Buffer[] = [];
  for (let length = reader.int(4); length > 0; length = reader.int(4)) chunks.push(reader.take(length));
  return read(join(...chunks));
}

function writeValue({ prefix, write }: WireType, value: unknown): Buffer {
  if (value === null) return int(prefix === 1 ? 0 : -1, prefix);
  const data = write(value as never);
  if (prefix !== 8) return join(int(data.length, prefix), data);
  return join(int(data.length, 8), data.length > 0 ? join(int(data.length, 4), data) : bytes(), int(0, 4));
}

/** Each column is written as `name type`, and may end in `not null` or `identity`. */
export function describeColumns(columns: readonly string[]): { metadata: Buffer; row(values: unknown[]): Buffer } {
  const parsed = columns.map((column) => {
    const [, name = '', type = '', mark] = /^(\S*) (.*?)( not null| identity)?$/.exec(column) ?? [];
    return { name, type: wireType(type), flags: mark === ' identity' ? 0x10 : mark ? 0x08 : 0x09 };
  });
  const each = parsed.map(({ name, type, flags }) => join(int(0, 4), int(flags, 2), type.info, shortText(name)));
  return {
    metadata: join(bytes(0x81), int(columns.length, 2), ...each),
    row: (values) => join(bytes(0xd1), ...parsed.map(({ type }, at) => writeValue(type, values[at]))),
  };
}

export const doneKinds = { batch: 0xfd, procedure: 0xfe, inProcedure: 0xff };
export const status = { more: 0x01, error: 0x02, count: 0x10, attention: 0x20 };

export function done(kind: number, flags: number, count?: number): Buffer {
  return join(bytes(kind), int(flags | (count === undefined ? 0 : status.count), 2), int(0, 2), int(count ?? 0, 8));
}

export function errorToken(number: number, message: string, severity = 16): Buffer {
  return token(
    0xaa,
    int(number, 4),
    bytes(1, severity),
    longText(message),
    shortText('scripted'),
    shortText(''),
    int(1, 4),
  );
}

export function transactionToken(change: 'begin' | 'commit' | 'rollback', id: number): Buffer {
  const descriptor = join(bytes(8), int(id, 8));
  if (change === 'begin') return token(0xe3, bytes(8), descriptor, bytes(0));
  return token(0xe3, bytes(change === 'commit' ? 9 : 10), bytes(0), descriptor);
}

export const loginAccepted = join(
  token(0xe3, bytes(7, collation.length), collation, bytes(0)),
  token(0xad, bytes(1, 0x74, 0, 0, 4), shortText('Scripted'), bytes(14, 0, 0, 0)),
  done(doneKinds.batch, 0),
);

/** The version and encryption options: on, or not supported. */
export function preloginAnswer(encrypt: boolean): Buffer {
  return bytes(0, 0, 11, 0, 6, 1, 0, 17, 0, 1, 0xff, 14, 0, 0, 0, 0, 0, encrypt ? 1 : 2);
}
