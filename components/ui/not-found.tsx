import type { ReactNode } from 'react';
import { CardPage } from './card-page.tsx';

export function NotFound(): ReactNode {
  return (
    <CardPage title="There is no such page" lead="Check that the whole address was copied.">
      <a href="/">Go to Coffer</a>
    </CardPage>
  );
}
