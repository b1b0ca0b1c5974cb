/** The functions that `zod.ts` may need. One may use only those before it. */
export const zodHelpers = {
  text: `/** Limits the number of characters. A string's length counts UTF-16 units instead. */
function text(most: number) {
  return z.string().refine((value) => value.length <= most || [...value].length <= most, \`At most \${most} characters\`);
}`,
  utf8: `function utf8(most: number) {
  return z.string().refine((value) => new TextEncoder().encode(value).length <= most, \`At most \${most} bytes\`);
}`,
  noNul: `const noNul = z.refine<string>((value) => !value.includes('\\0'), 'Cannot hold the character U+0000');`,
  digits: String.raw`function digits(min: bigint, max: bigint) {
  const fits = (value: string) => /^-?\d{1,20}$/.test(value) && BigInt(value) >= min && BigInt(value) <= max;
  return z.string().refine(fits, 'Expected an integer that fits the column');
}`,
  bigInteger: `function bigInteger(min: bigint, max: bigint) {
  return z.union([z.bigint().min(min).max(max), digits(min, max).transform((value) => BigInt(value))]);
}`,
  decimal: String.raw`/** Limits the number of digits before and after the decimal point. */
function decimal(before = Infinity, after = Infinity, unsigned = false) {
  return z.refine<string | number>((value) => {
    const parts = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i.exec(String(value));
    if (!parts) return false;
    const [, sign, whole = '', fraction = '', exponent = 0] = parts;
    const all = [...(whole + fraction)].map(Number);
    const [first, last] = [all.findIndex(Boolean), all.map(Boolean).lastIndexOf(true)];
    const point = whole.length + Number(exponent);
    return first < 0 || (point - first <= before && last - point < after && !(unsigned && sign === '-'));
  }, 'Expected a decimal that fits the column');
}`,
  anyNumber: `const anyNumber = z.custom<number>((value) => typeof value === 'number', 'Expected a number');`,
  storedDay: String.raw`const storedDay = z.string().regex(/^(\d{4,7}-\d\d-\d\d( BC)?|-?infinity)$/);`,
  clock: String.raw`const clock = z.string().regex(/^-?\d{1,3}:[0-5]\d(:[0-5]\d(\.\d+)?)? ?(Z|[+-]\d\d(:?\d\d){0,2})?$/);`,
  timestamp: String.raw`const timestamp = z
  .union([z.date(), z.iso.datetime({ offset: true }), z.string().regex(/^[+-]\d{6}-.*Z$/)])
  .transform((value) => new Date(value))
  .pipe(z.date());`,
  timestampText: String.raw`const timestampText = z.string().regex(/^(\d{4,6}-\d\d-\d\d([ T]\d\d:\d\d[\d:.+ Z-]*)?( BC)?|-?infinity)$/);`,
  rawBytes: `const rawBytes = z.custom<Uint8Array>((value) => value instanceof Uint8Array, 'Expected bytes');`,
  bytes: `function bytes(most = Infinity) {
  const decoded = z.base64().transform((value): Uint8Array => Uint8Array.from(atob(value), (char) => char.charCodeAt(0)));
  return z.union([rawBytes, decoded]).refine((value) => value.length <= most, \`At most \${most} bytes\`);
}`,
  json: `function isJson(value: unknown): boolean {
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  if (value === null || Array.isArray(value)) return value === null || value.every(isJson);
  return Object.prototype.toString.call(value) === '[object Object]' && Object.values(value).every(isJson);
}

const json = z.custom<tw.JsonValue>(isJson, 'Expected JSON');`,
  jsonNull: `const jsonNull = z.custom<tw.JsonNull>((value) => value === Symbol.for('tablewright.jsonNull'));`,
  looseArray: `function looseArray<Item>(item: z.ZodType<Item>): z.ZodType<tw.LooseArray<Item>> {
  return z.array(z.union([z.null(), item, z.lazy(() => looseArray(item))]));
}`,
  configured: `/** A type from the config. Only the column's own constraints are checked. */
function configured<Value>(schema: z.ZodType = z.custom((value) => value !== undefined && value !== null)) {
  return schema as z.ZodType<Value>;
}`,
  geometry: `function geometry<Value extends tw.GeoJsonInput | unknown[]>(codec: { faultOf(value: unknown): string | undefined }) {
  return z.custom<Value>((value) => !codec.faultOf(value), { error: ({ input }) => codec.faultOf(input) });
}`,
  ownKeys: `/** Renames keys while parsing: zod would read an inherited \`constructor\` as a column, and drop \`__proto__\`. */
function ownKeys<Schema extends z.ZodObject>(schema: Schema) {
  const rekeyed = <Value>(object: Record<string, Value>, change: (key: string) => string) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [change(key), value]));
  const inner = schema.clone({ ...schema.def, shape: rekeyed(schema.shape, (key) => \`\${key} \`) });
  return z.unknown().transform((value, context) => {
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    const { data, error } = inner.safeParse(isObject ? rekeyed({ ...value }, (key) => \`\${key} \`) : value);
    for (const { message, path } of error?.issues ?? []) {
      context.addIssue({ code: 'custom', message, path: path.map((key, at) => (at ? key : String(key).slice(0, -1))) });
    }
    return rekeyed(data ?? {}, (key) => key.slice(0, -1)) as z.output<Schema>;
  });
}`,
};

export type ZodHelper = keyof typeof zodHelpers;

/** The helpers that a helper uses. */
export const zodNeeds: { readonly [Helper in ZodHelper]?: ZodHelper } = { bigInteger: 'digits', bytes: 'rawBytes' };
