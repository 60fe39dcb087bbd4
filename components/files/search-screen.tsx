import { EllipsisVertical, SearchX } from 'lucide-react';
import { type ReactNode, useDeferredValue, useState } from 'react';
import { parentPath } from '../../lib/content/paths.ts';
import { visible } from '../../lib/util/text.ts';
import { safe } from '../safe/client.ts';
import { useIndex } from '../shell/queries.ts';
import { IconButton } from '../ui/button.tsx';
import { Field } from '../ui/form.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { openMenu } from '../ui/menu.tsx';
import { Empty } from '../ui/notice.tsx';
import { Row, Screen, Section } from '../ui/screen.tsx';
import { Name, When } from '../ui/text.tsx';
import { actionsFor, openEntry } from './actions.tsx';
import { FileIcon } from './file-icon.tsx';

/** With nothing typed, it shows what was stored last. The words stay out of the address, and so out of the history. */
export function SearchScreen(): ReactNode {
  const [typed, setTyped] = useState('');
  const words = useDeferredValue(typed.trim());
  const query = useIndex(['search', words], () => safe.files.search(words));
  return (
    <Screen title="Search">
      <div className="sections">
        <Field
          type="search"
          label="Name"
          required={false}
          autoFocus
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
        <Loaded query={query}>
          {({ entries, total }) =>
            entries.length === 0 ? (
              <Empty icon={SearchX} title={words ? 'Nothing has that in its name' : 'No files yet'}>
                Every folder is searched, but not the trash.
              </Empty>
            ) : (
              <Section
                title={words ? 'Found' : 'Recent files'}
                lead={
                  total > entries.length
                    ? `The first ${entries.length} of ${total.toLocaleString()}.`
                    : undefined
                }
              >
                <ul className="rows" aria-label="Results">
                  {entries.map((entry) => (
                    <Row
                      key={entry.id}
                      icon={<FileIcon entry={entry} />}
                      title={
                        <button type="button" className="file-name" onClick={() => openEntry(entry)}>
                          <Name>{entry.name}</Name>
                        </button>
                      }
                      detail={
                        <>
                          <Name>{parentPath(entry.path) || 'Files'}</Name> · <When date={entry.modified} />
                        </>
                      }
                    >
                      <IconButton
                        icon={EllipsisVertical}
                        label={`Actions for ${visible(entry.name)}`}
                        onClick={(event) => openMenu(event.currentTarget, actionsFor([entry]))}
                      />
                    </Row>
                  ))}
                </ul>
              </Section>
            )
          }
        </Loaded>
      </div>
    </Screen>
  );
}
