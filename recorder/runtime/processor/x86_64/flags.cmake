# 16-byte atomics without libatomic, and a prefetch for writing.
set(processor_flags "$<$<COMPILE_LANGUAGE:C,CXX>:-mcx16;-mprfchw>"
    # For any other processor, gcc clears each operation with a string instruction that is slow to start.
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-mtune=znver3>")
