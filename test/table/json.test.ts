import { expect } from 'chai';
import { parseJson } from '#src/table/json.js';

const TEXT = '{\r\n"label": "Höhe"\r\n}';

describe('a JSON file', () => {
  it('reads the same in UTF-8 and UTF-16, with or without a byte-order mark', () => {
    const files = [TEXT, `\ufeff${TEXT}`].flatMap((text) => [
      Buffer.from(text),
      Buffer.from(text, 'utf16le'),
      Buffer.from(text, 'utf16le').swap16(),
    ]);
    expect(files.map((bytes) => parseJson(bytes, 'a.json'))).to.deep.equal(Array(6).fill({ label: 'Höhe' }));
  });

  it('is refused in a code page, which would have to be guessed', () => {
    expect(() => parseJson(Buffer.from(TEXT, 'latin1'), 'a.json')).to.throw(
      'a.json:2: this line is not UTF-8',
    );
  });

  it('is refused with the line of a mistake', () => {
    expect(() => parseJson(Buffer.from('{\n"a": 1,\n}'), 'a.json')).to.throw('a.json:3: this is not JSON');
  });
});
