import { NewlineDecoder } from 'ringio';
import { expect, test } from 'vitest';

const TEXT = 'a\r\nb\r\rc\n\r';

test('wherever the text is cut, the result and the endings seen are the same', () => {
  for (let cut = 0; cut <= TEXT.length; cut++) {
    const decoder = new NewlineDecoder();
    expect(
      decoder.decode(TEXT.slice(0, cut)) + decoder.decode('') + decoder.decode(TEXT.slice(cut), true),
    ).toBe('a\nb\n\nc\n\n');
    expect(decoder.newlines).toEqual(['\r', '\n', '\r\n']);
  }
});

test('without translation, a CRLF is still kept in one piece', () => {
  const decoder = new NewlineDecoder({ translate: false });
  expect([decoder.decode('a\r'), decoder.decode('\n'), decoder.newlines]).toEqual(['a', '\r\n', ['\r\n']]);
});

test('reset forgets a held CR and the endings seen', () => {
  const decoder = new NewlineDecoder();
  decoder.decode('\n\r');
  decoder.reset();
  expect([decoder.decode('a', true), decoder.newlines]).toEqual(['a', []]);
  expect(() => decoder.decode(Buffer.of(10))).toThrow(TypeError);
});
