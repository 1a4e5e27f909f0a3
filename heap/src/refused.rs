//! Programs that the compiler must refuse. Each comes after its twin, which differs in one line and
//! must pass, so that it is refused for the right reason.

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let term = Term::int(1);
/// let sent = Frozen::new(term);
/// std::thread::spawn(move || drop(sent));
/// ```
/// ```compile_fail,E0277
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let term = Term::int(1);
/// let sent = term;
/// std::thread::spawn(move || drop(sent));
/// ```
struct ATermStaysOnItsThread;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// static KEPT: std::sync::Mutex<Vec<Constant>> = std::sync::Mutex::new(Vec::new());
/// ```
/// ```compile_fail,E0277
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// static KEPT: std::sync::Mutex<Vec<Term>> = std::sync::Mutex::new(Vec::new());
/// ```
struct ATermIsNotKeptInAStatic;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// let made = worker.enter(|worker| worker.heap.float(1.0).as_float());
/// worker.collect(|worker, permit| worker.heap.clear(0, permit));
/// drop(made);
/// ```
/// ```compile_fail,E0277
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// let made = worker.enter(|worker| worker.heap.float(1.0));
/// worker.collect(|worker, permit| worker.heap.clear(0, permit));
/// drop(made);
/// ```
struct ATermIsNotReturnedFromASlice;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let (mut worker, mut made) = (Rooted::new(Worker::default), None);
/// worker.enter(|worker| made = Some(worker.heap.variable().is_variable()));
/// ```
/// ```compile_fail,E0277
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let (mut worker, mut made) = (Rooted::new(Worker::default), None);
/// worker.enter(|worker| made = Some(worker.heap.variable()));
/// ```
struct ATermIsNotSmuggledOutOfASlice;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// let text = worker.enter(|worker| {
///     let term = worker.heap.string("a");
///     term.as_string().map(String::from)
/// });
/// ```
/// ```compile_fail,E0515
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// let text = worker.enter(|worker| {
///     let term = worker.heap.string("a");
///     term.as_string()
/// });
/// ```
struct TheTextOfATermDoesNotLeaveASlice;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// let collect = |worker: &mut Rooted<Worker>| worker.collect(|it, permit| it.heap.clear(0, permit));
/// collect(&mut worker);
/// ```
/// ```compile_fail,E0499
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// let collect = |worker: &mut Rooted<Worker>| worker.collect(|it, permit| it.heap.clear(0, permit));
/// worker.enter(|_| collect(&mut worker));
/// ```
struct NothingIsCollectedWithinASlice;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// worker.collect(|it, permit| it.heap.clear(0, permit));
/// ```
/// ```compile_fail,E0423
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Rooted::new(Worker::default);
/// worker.enter(|it| it.heap.clear(0, &Permit(())));
/// ```
struct ACollectionNeedsAPermit;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Worker::default();
/// let older = worker.heap.variable();
/// let rooted = Rooted::new(Worker::default);
/// ```
/// ```compile_fail,E0277
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// let mut worker = Worker::default();
/// let older = worker.heap.variable();
/// let rooted = Rooted::new(|| worker);
/// ```
struct AnOlderTermIsNotWrappedWithItsHeap;

/// ```
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// #[derive(Roots)]
/// struct Timer { result: Term }
/// #[derive(Roots)]
/// struct Table { name: String, timers: Vec<Timer> }
/// ```
/// ```compile_fail,E0599
/// # use entail_heap::*;
/// # #[derive(Default, Roots)]
/// # struct Worker { heap: Heap, kept: Vec<Term> }
/// #[derive(Clone)]
/// struct Timer { result: Term }
/// #[derive(Roots)]
/// struct Table { name: String, timers: Vec<Timer> }
/// ```
struct NoFieldWithATermIsLeftOutOfTheRoots;
