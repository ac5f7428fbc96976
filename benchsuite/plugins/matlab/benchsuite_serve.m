function benchsuite_serve()
% Calls one solver after another for benchsuite. It runs unchanged on MATLAB and on Octave.
% It starts in a scratch folder, where requests and replies are files. One more byte in the file
% "go" announces a request, and one in "done" the reply. Text travels as UTF-8 bytes.
mlock();
home = pwd();
set(0, 'DefaultFigureVisible', 'off');
reply = struct('version', to_bytes(version()));
current = struct('key', -1, 'folders', {{}}, 'path', '', 'base', path());
current.states = {};  % by key: the globals and the path with which each solver last ended
served = 0;
while true
    request = exchange(home, reply, served);
    served = served + 1;
    try
        if isfield(request, 'names')
            current = reset_path(with_state(current), home);
            reply = struct('known', known(request.names));
        else
            current = prepare(current, request, home);
            reply = call(current, request);
            if ~has_state(current, current.key)  % to go back to after a failure
                current = with_state(current);
            end
        end
    catch failure
        current.key = -1;
        reply = describe(failure);
    end
end
end

function request = exchange(home, reply, served)
% Gives the reply, and waits for the next request. It looks less often the longer it has waited.
try
    pause('on');
    save([home '/reply.mat'], '-v6', '-struct', 'reply');
    file = fopen([home '/done'], 'a');
    fwrite(file, 1);
    fclose(file);
    watch = tic();
    while bytes_in([home '/go']) == served
        pause(min(max(toc(watch) / 10, 0.0003), 0.002));
    end
    request = load([home '/request.mat']);
catch failure
    pause(1);  % if benchsuite is removing the folder, it ends this process in the meantime
    rethrow(failure);
end
end

function count = bytes_in(name)
file = fopen(name, 'r');
fseek(file, 0, 'eof');
count = ftell(file);
fclose(file);
end

function current = reset_path(current, home)
cd(home);
path(current.base);
current.key = -1;
current.folders = {};
end

function found = known(names)
% Whether each name is that of a function of the interpreter's own.
found = zeros(size(names));
for i = 1:numel(names)
    name = to_text(names{i});
    found(i) = any(exist(name, 'file') == [2 3 6]) || exist(name, 'builtin') == 5;
end
end

function current = prepare(current, request, home)
% Each solver finds the path and the globals as it left them, and none of another's.
if request.key ~= current.key
    current = with_state(current);
    folders = cellfun(@to_text, request.folders, 'UniformOutput', false);
    clear('global');
    if ~isequal({folders, request.leading}, current.folders) || ~strcmp(path(), current.path)
        current = reset_path(current, home);
        warnings = warning('off', 'Octave:shadowed-function');
        addpath(folders{1:request.leading});
        if numel(folders) > request.leading
            addpath(folders{request.leading + 1:end}, '-end');
        end
        warning(warnings);
        current.folders = {folders, request.leading};
        current.path = path();
    end
    cd(home);
    if has_state(current, request.key)
        restore(current.states{request.key + 1});
    end
    % Here the name might mean one of this file's functions.
    current.solver = evalin('base', ['@' to_text(request.name)]);
    current.inputs = nargin(current.solver);
    current.key = request.key;
end
folder = to_text(request.working_folder);
if ~strcmp(pwd(), folder)
    cd(folder);
end
end

function found = has_state(current, key)
found = key < numel(current.states) && ~isempty(current.states{key + 1});
end

function current = with_state(current)
% Saves the state of the solver that ran last. A library such as CVX would start again without it.
if current.key >= 0
    state.names = who('global');
    state.values = cellfun(@get_global, state.names, 'UniformOutput', false);
    state.path = path();
    current.states{current.key + 1} = state;
end
end

function restore(state)
if ~strcmp(path(), state.path)
    warnings = warning('off', 'Octave:shadowed-function');
    path(state.path);
    warning(warnings);
end
for i = 1:numel(state.names)
    set_global(state.names{i}, state.values{i});
end
end

function benchsuite_value = get_global(benchsuite_name)
eval(['global ' benchsuite_name '; benchsuite_value = ' benchsuite_name ';']);
end

function set_global(benchsuite_name, benchsuite_value)
eval(['global ' benchsuite_name '; ' benchsuite_name ' = benchsuite_value;']);
end

function reply = call(current, request)
options = request.options;
names = fieldnames(options);
for i = 1:numel(names)
    if isa(options.(names{i}), 'uint8')
        options.(names{i}) = to_text(options.(names{i}));
    end
end
ctx = request.ctx;
ctx.record = @ignore;
if ctx.tracing
    ctx.record = @(varargin) recorder('add', varargin);
end
inputs = {request.problem, ctx, options};
if current.inputs >= 0
    inputs = inputs(1:min(current.inputs, 3));
end
solver = current.solver;
rng(ctx.seed, 'twister');  % without the generator's name it fails after rand('seed', ...)
cpu = cputime();
watch = tic();
if ctx.tracing
    recorder('start', struct('watch', watch, 'whole', request.whole, 'growth', request.growth));
end
answer = solver(inputs{:});
seconds = toc(watch);
cpu = cputime() - cpu;

reply = portable(answer);
reply.trace = {};
if ctx.tracing
    trace = recorder('end', []);
    reply.trace = cellfun(@portable_iterate, trace.iterates, 'UniformOutput', false);
    seconds = seconds - trace.excluded;
    cpu = max(cpu - trace.excluded, 0);
end
reply.seconds = seconds;
reply.cpu = cpu;
if ~isempty(get(0, 'Children'))
    close('all', 'force');
end
end

function ignore(varargin)
end

function varargout = recorder(action, given)
% Keeps iterates with their numbers and times, and adds up the seconds that this takes.
persistent state iterates
if strcmp(action, 'start')
    state = given;
    state.count = 0;
    state.next = 0;
    state.excluded = 0;
    iterates = {};
elseif strcmp(action, 'end')
    varargout{1} = struct('iterates', {iterates}, 'excluded', state.excluded);
    iterates = {};
else
    entered = toc(state.watch);
    state.count = state.count + 1;
    if state.count >= state.next
        iterates{end + 1} = {state.count, entered - state.excluded, given};
        if state.count >= state.whole
            state.next = state.count * state.growth;
        end
    end
    state.excluded = state.excluded + toc(state.watch) - entered;
end
end

function sent = portable_iterate(iterate)
% ctx.record takes what a solver may return, or names and values in turn.
given = iterate{3};
if numel(given) == 1
    sent = portable(given{1});
elseif mod(numel(given), 2) == 0 && ~isempty(given)
    names = cellfun(@char, given(1:2:end), 'UniformOutput', false);
    sent = portable(cell2struct(given(2:2:end), names, 2));
else
    error('ctx.record takes one struct, or names and values in turn');
end
sent.number = iterate{1};
sent.seconds = iterate{2};
end

function sent = portable(answer)
% Each field as a name, a class and numbers. A stored type tells nothing, since MATLAB saves
% small whole numbers as uint8. What is no struct is one field without a name.
names = {''};
values = {answer};
if isstruct(answer) && isscalar(answer)
    names = fieldnames(answer);
    values = struct2cell(answer);
end
sent.count = numel(names);
for i = 1:numel(names)
    value = values{i};
    kind = class(value);
    if isnumeric(value) || islogical(value)
        kind = 'double';
        value = full(double(value));
    else
        value = [];
    end
    sent.(sprintf('name%d', i)) = to_bytes(names{i});
    sent.(sprintf('class%d', i)) = to_bytes(kind);
    sent.(sprintf('value%d', i)) = value;
end
end

function reply = describe(failure)
reply.message = to_bytes(failure.message);
reply.identifier = to_bytes(failure.identifier);
frames = '';
for i = 1:min(numel(failure.stack), 50)
    frames = [frames sprintf('%d %s\n', failure.stack(i).line, failure.stack(i).file)];
end
reply.frames = to_bytes(frames);
end

function bytes = to_bytes(text)
try
    bytes = uint8(unicode2native(text, 'UTF-8'));
catch
    bytes = uint8(text);
end
end

function text = to_text(bytes)
text = char(bytes(:).');
if any(bytes > 127)
    text = native2unicode(bytes(:).', 'UTF-8');
end
end
