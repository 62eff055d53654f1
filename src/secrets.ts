/** A password may hold any character but a space, so it ends at the last `@`. */
const IN_AUTHORITY = /(:\/\/[^\s:/"`]{0,200}:)(?!\d+[/?#]|\$\{)[^\s"`]{1,1000}@/g;
const IN_QUERY = /([?&](?:(?:ssl)?password|token)=)(?!\$\{)[^\s&"'`\\]+/gi;
/** As a `URL` object prints. */
const IN_OBJECT = /(password: ')[^'"\\]+/g;

/** Replaces the password or token of every URL. Text that is JSON stays JSON. */
export function hidePasswords(text: string): string {
  return text.includes('://')
    ? text.replace(IN_AUTHORITY, '$1***@').replace(IN_QUERY, '$1***').replace(IN_OBJECT, '$1***')
    : text;
}

/** The same for a file, in UTF-8, a code page or UTF-16. All other bytes stay as they are. */
export function hidePasswordsInFile(content: Uint8Array): Uint8Array {
  const bytes = Buffer.from(content);
  const mark = bytes.length % 2 === 0 ? bytes.toString('hex', 0, 2) : '';
  const encoding = mark === 'fffe' || mark === 'feff' ? 'utf16le' : 'latin1';
  const inOrder = (buffer: Buffer): Buffer => (mark === 'feff' ? buffer.swap16() : buffer);
  return inOrder(Buffer.from(hidePasswords(inOrder(bytes).toString(encoding)), encoding));
}
